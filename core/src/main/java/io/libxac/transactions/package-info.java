/** Beginning, nesting, retrying and ending transactions. */
@NullMarked
package io.libxac.transactions;

import org.jspecify.annotations.NullMarked;
