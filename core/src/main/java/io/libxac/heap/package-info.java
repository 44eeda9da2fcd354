/** The allocator behind {@link io.libxac.Heap}, and its format. */
@NullMarked
package io.libxac.heap;

import org.jspecify.annotations.NullMarked;
