/** Each thread's side of the {@link io.libxac.Xac} calls. */
@NullMarked
package io.libxac.perthread;

import org.jspecify.annotations.NullMarked;
