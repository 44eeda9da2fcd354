/**
 * The operating system's interface on the JDK alone. Start at {@link io.libxac.portable.Portable}.
 */
@NullMarked
package io.libxac.portable;

import org.jspecify.annotations.NullMarked;
