/** Mapped access: a file as virtual memory, whose page faults join a transaction. */
@NullMarked
package io.libxac.windows;

import org.jspecify.annotations.NullMarked;
