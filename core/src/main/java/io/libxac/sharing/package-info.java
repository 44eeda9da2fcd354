/** Shared structures: one object for all the threads of a process. */
@NullMarked
package io.libxac.sharing;

import org.jspecify.annotations.NullMarked;
