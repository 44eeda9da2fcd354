/** The redo log: writing it, syncing it, and recovering from it. */
@NullMarked
package io.libxac.log;

import org.jspecify.annotations.NullMarked;
