/** The rings that take commit-ordered appends: queues, and the records of named transactions. */
@NullMarked
package io.libxac.queue;

import org.jspecify.annotations.NullMarked;
