/** The operating system's interface on Linux, through the shim. */
@NullMarked
package io.libxac.linux;

import org.jspecify.annotations.NullMarked;
