/** Bindings of the C shim. Not part of the public API. */
@NullMarked
package io.libxac.shim;

import org.jspecify.annotations.NullMarked;
