/** A read-write lock for the threads of one process, which finds deadlocks and survives errors. */
@NullMarked
package io.libxac.turnstiles;

import org.jspecify.annotations.NullMarked;
