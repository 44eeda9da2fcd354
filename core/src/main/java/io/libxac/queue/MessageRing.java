package io.libxac.queue;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.accessors.Repeatable;
import org.jspecify.annotations.Nullable;

/**
 * The format of a queue: a header block, and after it a ring of blocks. Each block starts with the
 * position of the next, and positions count from the header. A message is its length plus one, and
 * then its bytes, padded to a multiple of four. A zero follows the last message. Appenders write
 * only the header's first line and the consumer only its second, so they do not conflict there.
 */
public final class MessageRing {
  /** The longest message: 1 GiB. */
  public static final int MAX_MESSAGE_BYTES = 1 << 30;

  private static final int BLOCK_BYTES = 4096;
  private static final int LINK_BYTES = Long.BYTES;
  private static final int TAIL = 0;
  private static final int APPENDED = 8;
  private static final int BLOCKS = 16;
  private static final int HEAD = 64;
  private static final int CONSUMED = 72;
  private static final long FIRST = BLOCK_BYTES + LINK_BYTES;
  private static final long MAX_GROWTH_BYTES = 16 << 20;
  private static final byte[] NOTHING = {};

  /** Covers the length of a consumed message that left its block. No valid queue leads to one. */
  private static final long SPENT = -1;

  private final Memory memory;
  private final long at;
  private long position;
  private long linksFollowed;

  private MessageRing(Memory memory, long at) {
    checkOffset(at);
    this.memory = memory;
    this.at = at;
  }

  private static void checkOffset(long at) {
    if (at < 0 || at % BLOCK_BYTES != 0) {
      throw new IllegalArgumentException("a queue starts at a multiple of 4096, not at " + at);
    }
  }

  /** Throws unless the message may be appended, and the memory holds a header at the offset. */
  public static void checkAppend(Memory memory, long at, byte[] message) {
    checkOffset(at);
    if (message.length > MAX_MESSAGE_BYTES) {
      throw new IllegalArgumentException(message.length + " bytes is past the limit of 1 GiB");
    }
    memory.getBytes(at + BLOCK_BYTES, NOTHING, 0, 0);
  }

  public static byte @Nullable [] peek(Memory memory, long at) {
    MessageRing queue = new MessageRing(memory, at);
    return queue.seekHead() ? queue.read() : null;
  }

  public static byte @Nullable [] poll(Memory memory, long at) {
    MessageRing queue = new MessageRing(memory, at);
    if (!queue.seekHead()) {
      return null;
    }
    long start = queue.position;
    byte[] message = queue.read();
    if (message != null) {
      if (queue.linksFollowed > 0) {
        // Damage could send a consumer round the ring for ever, and asking the tail would conflict.
        memory.putLong(at + (start & -Long.BYTES), SPENT);
      }
      memory.putLong(at + HEAD, queue.position);
      memory.putLong(at + CONSUMED, memory.getLong(at + CONSUMED) + 1);
    }
    return message;
  }

  public static long count(Memory memory, long at) {
    checkOffset(at);
    long count = memory.getLong(at + APPENDED) - memory.getLong(at + CONSUMED);
    if (count < 0) {
      throw damaged(at, "has an impossible count");
    }
    return count;
  }

  public static void verify(Memory memory, long at) {
    new MessageRing(memory, at).verify();
  }

  private void verify() {
    long count = count(memory, at);
    long blocks = memory.getLong(at + BLOCKS);
    if (!seekHead()) {
      require(count == 0 && blocks == 0, "has a count but no tail");
      return;
    }
    require(blocks > 0 && blocks < (memory.size() - at) / BLOCK_BYTES, "has too many blocks");
    long last = blocks * BLOCK_BYTES;
    require(position < last + BLOCK_BYTES, "has its head outside its ring of blocks");
    long block = BLOCK_BYTES;
    for (long left = blocks; left > 0; left--) {
      block = link(block);
      require(
          block <= last && (block == BLOCK_BYTES) == (left == 1), "has a broken ring of blocks");
    }
    require(count <= last, "has an impossible count");
    for (long left = count; left > 0; left--) {
      require(read() != null, "has fewer messages than its count");
      require(linksFollowed < blocks, "has messages that go all the way round its ring");
    }
    require(read() == null && position == memory.getLong(at + TAIL), "does not end at its tail");
  }

  public static void append(Memory memory, long at, byte[] message) {
    new MessageRing(memory, at).write(message);
  }

  private void write(byte[] message) {
    position = memory.getLong(at + TAIL);

    position = position == 0 ? newBlock(BLOCK_BYTES) + LINK_BYTES : checked(position);
    memory.putInt(at + position, message.length + 1);
    advance(Integer.BYTES, true);
    for (int done = 0; done < message.length; ) {
      int run = Math.min(message.length - done, leftInBlock());
      memory.putBytes(at + position, message, done, run);
      advance(run, true);
      done += run;
    }
    memory.putInt(at + position, 0);
    memory.putLong(at + TAIL, position);
    memory.putLong(at + APPENDED, memory.getLong(at + APPENDED) + 1);
  }

  /** Reads neither the tail nor the size if it can help it, as every append changes those. */
  private boolean seekHead() {
    long head = memory.getLong(at + HEAD);
    if (head == 0 && memory.getLong(at + TAIL) == 0) {
      return false;
    }
    position = checked(head == 0 ? FIRST : head);
    return true;
  }

  private byte @Nullable [] read() {
    int length = memory.getInt(at + position) - 1;
    if (length == -1) {
      return null;
    }
    require(length >= 0 && length <= MAX_MESSAGE_BYTES && holds(length), "has a bad length");
    byte[] message = new byte[length];
    advance(Integer.BYTES, false);
    for (int done = 0; done < length; ) {
      int run = Math.min(length - done, leftInBlock());
      memory.getBytes(at + position, message, done, run);
      advance(run, false);
      done += run;
    }
    return message;
  }

  private int leftInBlock() {
    return BLOCK_BYTES - (int) (position % BLOCK_BYTES);
  }

  /** A writer that would run into the head's block puts a new one into the ring instead. */
  private void advance(int bytes, boolean writing) {
    long block = position & -BLOCK_BYTES;
    position += (bytes + Integer.BYTES - 1) & -Integer.BYTES;
    if (position == block + BLOCK_BYTES) {
      long next = link(block);
      linksFollowed++;
      if (writing && next == (Math.max(memory.getLong(at + HEAD), FIRST) & -BLOCK_BYTES)) {
        next = newBlock(next);
        memory.putLong(at + block, next);
      }
      position = next + LINK_BYTES;
    }
  }

  private long link(long block) {
    long next = memory.getLong(at + block);
    require(next % BLOCK_BYTES == 0, "has a bad link");
    return checked(next + LINK_BYTES) - LINK_BYTES;
  }

  private long newBlock(long next) {
    long blocks = memory.getLong(at + BLOCKS) + 1;
    require(blocks > 0 && blocks <= (memory.size() - at) / BLOCK_BYTES, "has too many blocks");
    long block = blocks * BLOCK_BYTES;
    long end = at + block + BLOCK_BYTES;
    if (end > memory.size()) {
      memory.grow(
          Math.max(end, Math.min(end + Math.min(block, MAX_GROWTH_BYTES), Memory.MAX_SIZE)));
    }
    memory.putLong(at + BLOCKS, blocks);
    memory.putLong(at + block, next);
    return block;
  }

  private long checked(long candidate) {
    require(
        candidate >= FIRST
            && candidate % Integer.BYTES == 0
            && candidate % BLOCK_BYTES >= LINK_BYTES
            && holds((candidate & -BLOCK_BYTES) + BLOCK_BYTES),
        "points outside its blocks");
    return candidate;
  }

  /** Whether the queue's part of the file has so many bytes, found without asking its size. */
  private boolean holds(long length) {
    try {
      memory.getBytes(at + length, NOTHING, 0, 0);
      return length >= 0;
    } catch (IndexOutOfBoundsException e) {
      return false;
    }
  }

  private void require(boolean invariant, String otherwise) {
    if (!invariant) {
      throw damaged(at, otherwise);
    }
  }

  private static CorruptStoreException damaged(long at, String how) {
    return Repeatable.mark(new CorruptStoreException("the queue at offset " + at + " " + how));
  }
}
