/** Looking after a store: backup, verification, dropping and rewriting files, and JMX. */
@NullMarked
package io.libxac.maintenance;

import org.jspecify.annotations.NullMarked;
