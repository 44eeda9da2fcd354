package io.libxac.btree.queue;

import static io.libxac.btree.queue.Regions.require;

import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.Memory;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The operations of a queue. All its state is in the memory. Times are microseconds of the wall
 * clock. A message that has come round again is older than any in the rings, so it goes first.
 */
public final class Messages {
  /** A queue has version 1 until a message is first leased. */
  public static final int FORMAT_VERSION = 2;

  /** The header page, and an empty ring. */
  public static final long MIN_FILE_BYTES = Regions.FIRST_RING + Regions.PAGE_BYTES;

  /** A time that does not come. */
  public static final long NEVER = Long.MAX_VALUE;

  private final Memory memory;
  private final Regions regions;

  private Messages(Memory memory) {
    this.memory = memory;
    regions = new Regions(memory);
  }

  /** Runs one operation. Memory checks every offset, so none need ask for the file's size. */
  public static <T extends @Nullable Object> T in(Memory memory, Function<Messages, T> operation) {
    try {
      return memory.<T>exclusively(() -> operation.apply(new Messages(memory)));
    } catch (IndexOutOfBoundsException e) {
      CorruptStoreException damage =
          new CorruptStoreException("the queue points outside its file: " + e.getMessage());
      damage.initCause(e);
      throw damage;
    }
  }

  public boolean append(byte[] message) {
    Fifo.append(memory, regions.ring(regions.extents()), message);
    return true;
  }

  public byte @Nullable [] peek(long now) {
    int last = regions.extents();
    long record = last == 0 ? 0 : leases().firstDue(now);
    byte[] message = record == 0 ? null : leases().cells.read(record);
    for (int ring = regions.drained(); message == null && ring <= last; ring++) {
      message = Fifo.peek(memory, regions.ring(ring));
    }
    return message;
  }

  public byte @Nullable [] poll(long now) {
    long record = takeDue(now);
    if (record == 0) {
      return pollRings();
    }
    byte[] message = leases().cells.read(record);
    leases().remove(record);
    return message;
  }

  public @Nullable Delivery lease(long now, long due) {
    long record = takeDue(now);
    if (record != 0) {
      return leases().deliver(record, leases().cells.read(record), due);
    }
    byte[] message = pollRings();
    if (message == null) {
      return null;
    }
    if (regions.extents() == 0) {
      regions.extend();
      leases().cells.format();
    }
    return leases().deliver(leases().add(message), message, due);
  }

  /** Says whether this was still the message's latest delivery. If not, nothing changes. */
  public boolean giveBack(Delivery delivery, long due) {
    boolean latest = delivery.isLatest(memory);
    if (latest) {
      leases().giveBack(delivery.record, due);
    }
    return latest;
  }

  /** No message is ready before this time. */
  public long nextDue() {
    return inRings() > 0 ? Long.MIN_VALUE : regions.extents() == 0 ? NEVER : leases().nextDue();
  }

  /** After the rings gave no message, rules out damage that would have a waiting consumer spin. */
  public void checkRingsAreEmpty() {
    require(inRings() == 0, "has fewer messages than its count");
  }

  public long count() {
    return inRings() + (regions.extents() == 0 ? 0 : leases().count());
  }

  public boolean verify() {
    regions.verify();
    if (regions.extents() > 0) {
      leases().verify();
    }
    return true;
  }

  private long inRings() {
    long count = 0;
    for (int ring = regions.drained(); ring <= regions.extents(); ring++) {
      count += Fifo.count(memory, regions.ring(ring));
      require(count >= 0 && count < Long.MAX_VALUE / 2, "has an impossible count");
    }
    return count;
  }

  private long takeDue(long now) {
    return regions.extents() == 0 ? 0 : leases().takeDue(now);
  }

  private byte @Nullable [] pollRings() {
    for (int ring = regions.drained(); ; ring++) {
      byte[] message = Fifo.poll(memory, regions.ring(ring));
      if (message != null || ring == regions.extents()) {
        return message;
      }
      require(Fifo.count(memory, regions.ring(ring)) == 0, "has fewer messages than its count");
      regions.drain(ring);
    }
  }

  private Leases leases() {
    return new Leases(memory, regions);
  }
}
