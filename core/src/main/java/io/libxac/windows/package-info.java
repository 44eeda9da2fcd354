/**
 * Mapped access: a file as virtual memory. The C side is described in window.h.
 *
 * <p>A {@code KeptWindow} is a range of addresses that shows one file, and that a thread keeps from
 * one transaction to the next. An {@code Attachment} is one transaction's use of it. A {@code
 * WindowMemory} is what the program holds.
 */
@NullMarked
package io.libxac.windows;

import org.jspecify.annotations.NullMarked;
