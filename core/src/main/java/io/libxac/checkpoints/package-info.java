/** Writing versions into the data files, and keeping their checksums right meanwhile. */
@NullMarked
package io.libxac.checkpoints;

import org.jspecify.annotations.NullMarked;
