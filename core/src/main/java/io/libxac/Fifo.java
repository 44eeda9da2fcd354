package io.libxac;

import io.libxac.queue.MessageRing;
import io.libxac.queue.PendingAppends;
import org.jspecify.annotations.Nullable;

/**
 * A queue of byte messages in a {@link Memory}, whose appends are commit-ordered: with checked
 * access they take effect at commit, in commit order, so transactions that only append never abort.
 * One that goes on to read the queue, or the file's size, sees its own messages and depends on the
 * queue like any reader.
 *
 * <p>The queue takes the file from an offset {@code at} to its end, grows it as needed, and reuses
 * consumed space. {@code at} is a multiple of 4,096, and 4,096 zero bytes there are an empty queue.
 * The methods keep no state, and throw as their memory does, or {@link CorruptStoreException}.
 */
public final class Fifo {
  /** The longest message: 1 GiB. */
  public static final int MAX_MESSAGE_BYTES = MessageRing.MAX_MESSAGE_BYTES;

  private Fifo() {}

  /**
   * Adds a copy of a message at the tail.
   *
   * @throws IllegalArgumentException past {@link #MAX_MESSAGE_BYTES}
   */
  public static void append(Memory memory, long at, byte[] message) {
    memory.exclusively(
        () -> {
          MessageRing.checkAppend(memory, at, message);
          PendingAppends.append(memory, at, message, MessageRing::append);
          return true;
        });
  }

  /** The message at the head, left in place; null if there is none. */
  public static byte @Nullable [] peek(Memory memory, long at) {
    return memory.<byte @Nullable []>exclusively(() -> MessageRing.peek(memory, at));
  }

  /** Removes and returns the message at the head; null if there is none. */
  public static byte @Nullable [] poll(Memory memory, long at) {
    return memory.<byte @Nullable []>exclusively(() -> MessageRing.poll(memory, at));
  }

  /** The number of messages. An update that asks conflicts with every append and removal. */
  public static long count(Memory memory, long at) {
    return memory.exclusively(() -> MessageRing.count(memory, at));
  }

  /**
   * Checks the ring of blocks and every message in it.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public static void verify(Memory memory, long at) {
    memory.exclusively(
        () -> {
          MessageRing.verify(memory, at);
          return true;
        });
  }
}
