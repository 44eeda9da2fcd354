package io.libxac.identifiers;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.accessors.Repeatable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * The format of the file that records how transactions with identifiers ended: a header, a hash
 * table, and a ring of cells in which the newest overwrites the oldest. A position counts all the
 * cells ever written.
 *
 * <p>It is a kind of queue, so that a record can be a commit-ordered append. That puts the records
 * in the serial order, causes no conflict, and works wherever a queue does. An append depends only
 * on the message and the file.
 */
public final class OutcomeRing {
  public static final int CELLS = 1 << 20;

  /** The highest number of a nested transaction. */
  public static final int MAX_NESTED = 0xFFFF;

  /** The first word. It is negative, which the first word of a {@link MessageRing} never is. */
  static final long MAGIC = 0x890A_5344_4943_4158L;

  private static final int NUMBER = 8;
  private static final int LOSSES = 16;
  private static final int NEXT = 24;

  /** A bucket, like a record's link, holds a position plus one, or else 0. */
  private static final int BUCKETS = 4096;

  private static final int BUCKET_BITS = 15;
  private static final int BUCKETS_BYTES = Long.BYTES << BUCKET_BITS;
  private static final long RING = BUCKETS + BUCKETS_BYTES;

  // A record's first cell. The cells after it hold a bit for each nested transaction, which is set
  // if that one was rolled back.
  private static final int CELL_BYTES = 32;
  private static final int SESSION = 0;
  private static final int TICKET = 8;
  private static final int LINK = 16;
  private static final int BITMAP_BYTES = 24;

  /** In place of the bitmap's length. */
  private static final int ABORTED = -1;

  private static final int MAX_BITMAP_BYTES = MAX_NESTED / Byte.SIZE + 1;
  private static final int MESSAGE_HEADER_BYTES = Key.BYTES + 1;
  private static final long MIN_GROWTH_BYTES = 256 << 10;

  /**
   * Names an outermost transaction.
   *
   * @param session stands for the session in which it ran
   * @param ticket tells it from the session's other updates
   * @param since a position that its record cannot be before
   */
  public record Key(long session, long ticket, long since) {
    public static final int BYTES = 3 * Long.BYTES;

    public static Key readFrom(ByteBuffer bytes) {
      return new Key(bytes.getLong(), bytes.getLong(), bytes.getLong());
    }

    public ByteBuffer writeTo(ByteBuffer bytes) {
      return bytes.putLong(session).putLong(ticket).putLong(since);
    }
  }

  private final Memory memory;
  private final long next;

  /** Reads a ring that has been {@linkplain #create created}. */
  public OutcomeRing(Memory memory) {
    this.memory = memory;
    this.next = memory.getLong(NEXT);
    require(
        next >= 0 && memory.size() >= RING + Math.min(next, CELLS) * CELL_BYTES,
        "is shorter than its header says");
  }

  /**
   * Whether the memory holds a ring that was made after the store's last loss of data.
   *
   * @throws CorruptStoreException if it holds something other than a ring
   */
  public static boolean exists(Memory memory, long losses) {
    long size = memory.size();
    require(size == 0 || size >= RING, "is too short to be one");
    long magic = size == 0 ? 0 : memory.getLong(0);
    require(magic == 0 || magic == MAGIC, "does not start as one should");
    return magic == MAGIC && memory.getLong(LOSSES) == losses;
  }

  /** Makes an empty ring, in place of any other. */
  public static void create(Memory memory, int number, long losses) {
    if (memory.size() > 0) {
      memory.putBytes(BUCKETS, new byte[BUCKETS_BYTES], 0, BUCKETS_BYTES);
    }
    memory.grow(RING);
    memory.putLong(0, MAGIC);
    memory.putInt(NUMBER, number);
    memory.putLong(LOSSES, losses);
    memory.putLong(NEXT, 0);
  }

  /** The random number that tells this ring from any other. */
  public int number() {
    return memory.getInt(NUMBER);
  }

  /** The position that the next record will have. */
  public long next() {
    return next;
  }

  /** Whether the ring still has every position at which the transaction's record could be. */
  public boolean covers(Key key) {
    return key.since() >= next - CELLS;
  }

  /** The position of a transaction's record, or null if the ring has none. */
  public @Nullable Long find(Key key) {
    long oldest = Math.max(Math.max(0, next - CELLS), key.since());
    long after = next;
    for (long position = memory.getLong(bucket(key)) - 1; position >= oldest; ) {
      require(position < after, "has a bad link");
      long cell = cell(position);
      if (memory.getLong(cell + TICKET) == key.ticket()
          && memory.getLong(cell + SESSION) == key.session()) {
        return position;
      }
      after = position;
      position = memory.getLong(cell + LINK) - 1;
    }
    return null;
  }

  /** Whether the record at a position says that its outermost transaction aborted. */
  public boolean isAborted(long position) {
    return memory.getInt(cell(position) + BITMAP_BYTES) == ABORTED;
  }

  /** Whether the record at a position says that a nested transaction was rolled back. */
  public boolean isRolledBack(long position, int nested) {
    int index = nested / Byte.SIZE;
    return index < memory.getInt(cell(position) + BITMAP_BYTES)
        && (memory.getByte(cell(position + 1 + index / CELL_BYTES) + index % CELL_BYTES)
                & 1 << nested % Byte.SIZE)
            != 0;
  }

  /** The message that records a commit, with the numbers of the nested ones that it rolled back. */
  public static byte[] commitMessage(Key key, BitSet rolledBack) {
    return message(key, true, rolledBack.toByteArray());
  }

  /** The message that records an abort, unless the transaction has a record or may have had one. */
  public static byte[] abortMessage(Key key) {
    return message(key, false, new byte[0]);
  }

  private static byte[] message(Key key, boolean committed, byte[] bitmap) {
    ByteBuffer bytes = ByteBuffer.allocate(MESSAGE_HEADER_BYTES + bitmap.length);
    return key.writeTo(bytes.order(ByteOrder.LITTLE_ENDIAN))
        .put((byte) (committed ? 1 : 0))
        .put(bitmap)
        .array();
  }

  /** Writes no more pages than a commit reserves for one message of a queue. */
  private void append(byte[] message) {
    int bitmapBytes = message.length - MESSAGE_HEADER_BYTES;
    require(bitmapBytes >= 0 && bitmapBytes <= MAX_BITMAP_BYTES, "cannot take that message");
    ByteBuffer fields = ByteBuffer.wrap(message).order(ByteOrder.LITTLE_ENDIAN);
    Key key = Key.readFrom(fields);
    boolean committed = fields.get() != 0;
    if (!committed && (!covers(key) || find(key) != null)) {
      return;
    }
    int bitmapCells = (bitmapBytes + CELL_BYTES - 1) / CELL_BYTES;
    long end = next + 1 + bitmapCells;
    long usedBytes = Math.min(end, CELLS) * CELL_BYTES;
    if (RING + usedBytes > memory.size()) {
      long wanted = Math.max(2 * Long.highestOneBit(usedBytes), MIN_GROWTH_BYTES);
      memory.grow(RING + Math.min(wanted, (long) CELLS * CELL_BYTES));
    }
    long cell = cell(next);
    memory.putLong(cell + SESSION, key.session());
    memory.putLong(cell + TICKET, key.ticket());
    memory.putLong(cell + LINK, memory.getLong(bucket(key)));
    memory.putInt(cell + BITMAP_BYTES, committed ? bitmapBytes : ABORTED);
    for (int i = 0; i < bitmapCells; i++) {
      int from = MESSAGE_HEADER_BYTES + i * CELL_BYTES;
      byte[] padded = Arrays.copyOfRange(message, from, from + CELL_BYTES);
      memory.putBytes(cell(next + 1 + i), padded, 0, CELL_BYTES);
    }
    memory.putLong(bucket(key), next + 1);
    memory.putLong(NEXT, end);
  }

  private static long bucket(Key key) {
    long hash = (key.session() + key.ticket()) * 0x9E37_79B9_7F4A_7C15L;
    return BUCKETS + (hash >>> (Long.SIZE - BUCKET_BITS)) * Long.BYTES;
  }

  private static long cell(long position) {
    return RING + position % CELLS * CELL_BYTES;
  }

  private static void require(boolean invariant, String otherwise) {
    if (!invariant) {
      throw Repeatable.mark(
          new CorruptStoreException("the file of transaction records, libxac.ids, " + otherwise));
    }
  }

  /** Adds a record, as a {@link PendingAppends.Ring}. */
  static void append(Memory memory, long unusedOffset, byte[] message) {
    new OutcomeRing(memory).append(message);
  }
}
