/** Puts the kernel and the features above it together into what a {@code Store} does. */
@NullMarked
package io.libxac.assembly;

import org.jspecify.annotations.NullMarked;
