package io.libxac.views;

import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.accessors.MemoryChannel;
import java.nio.channels.FileChannel;
import java.util.Objects;

/** A {@link Memory} for libraries that want a file and not a buffer. It needs no window. */
public final class ChannelView {
  private ChannelView() {}

  /**
   * A new channel over the whole memory, at position 0. Its writes commit or roll back with the
   * memory's transaction, so flush any library that buffers them before the transaction ends. A
   * write past the end grows the file, and any gap holds zeros. A read asks for the file's size, so
   * an update that reads conflicts with one that grows the file meanwhile.
   *
   * <p>Threads may share the channel while nothing else uses the memory. The memory's exceptions
   * pass through unchanged, such as the {@link IllegalStateException} for a write in a query or for
   * an access after the transaction. It differs from a channel on a file in these ways:
   *
   * <ul>
   *   <li>{@code close} closes only the channel, and an interrupt does not close it.
   *   <li>{@code force} does nothing in a transaction, since it is the commit that makes the writes
   *       as durable as the store's level says. It is refused on a {@link io.libxac.PlainFile}.
   *   <li>{@code truncate} to less than the size is refused, since files never shrink.
   *   <li>{@code lock} and {@code tryLock} are refused. Transactions are isolated without locks,
   *       and a lock would keep none of them out.
   *   <li>{@code map} is refused. Use {@link io.libxac.Window#buffer}.
   * </ul>
   *
   * <p>A refusal is an {@link UnsupportedOperationException}, and changes nothing.
   */
  public static FileChannel of(Memory memory) {
    return new MemoryChannel(
        Objects.requireNonNull(memory, "memory"), !(memory instanceof PlainFile));
  }
}
