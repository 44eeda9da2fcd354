/** Queues in a file, and the appends to them that wait for the commit. */
@NullMarked
package io.libxac.queue;

import org.jspecify.annotations.NullMarked;
