/** All that the kernel asks of the operating system. Start at {@link io.libxac.os.Os}. */
@NullMarked
package io.libxac.os;

import org.jspecify.annotations.NullMarked;
