/** The ring of blocks behind {@link io.libxac.Fifo}. */
@NullMarked
package io.libxac.queue;

import org.jspecify.annotations.NullMarked;
