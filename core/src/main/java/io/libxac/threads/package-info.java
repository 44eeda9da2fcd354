/**
 * How the threads of one process share a store safely, whatever happens to any of them. A stack
 * overflow or a full heap can stop a thread at any step, even inside a {@code finally} block, and
 * the process lives on. {@link io.libxac.threads.Cleanups} says how the store gets over that.
 */
@NullMarked
package io.libxac.threads;

import org.jspecify.annotations.NullMarked;
