/**
 * The public API. A {@link io.libxac.Store} runs {@link io.libxac.Transaction}s over {@link
 * io.libxac.MappedFile}s, whose bytes a transaction reaches as {@link io.libxac.Memory}.
 *
 * <p>Start at {@link io.libxac.Store#open(java.nio.file.Path)}, {@link io.libxac.Store#map} and
 * {@link io.libxac.Store#run}. Code that is written for a {@code ByteBuffer} or an address uses a
 * {@link io.libxac.Window}. {@link io.libxac.Options} chooses durability and the rest. {@link
 * io.libxac.Heap} and {@link io.libxac.Fifo} are structures over any memory, and {@link
 * io.libxac.PlainFile} is a memory with no transactions. Offsets and lengths are in bytes.
 *
 * <p>No argument may be null unless it is marked so. All exceptions of the library are unchecked.
 */
@NullMarked
package io.libxac;

import org.jspecify.annotations.NullMarked;
