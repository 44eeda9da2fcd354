package io.libxac.log;

import static io.libxac.concurrency.Layout.CLOCK;
import static io.libxac.concurrency.Layout.LOG_CAPACITY;
import static io.libxac.concurrency.Layout.LOG_CHECKSUM;
import static io.libxac.concurrency.Layout.LOG_END;
import static io.libxac.concurrency.Layout.SYNCED_CLOCK;
import static io.libxac.concurrency.Layout.SYNCED_END;
import static io.libxac.concurrency.Layout.SYNC_SIGNAL;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Layout;
import io.libxac.concurrency.Processes;
import io.libxac.concurrency.SharedLock;
import io.libxac.files.Failpoint;
import io.libxac.files.StoreFolder;
import io.libxac.shim.SystemException;
import java.util.function.Consumer;

/**
 * The redo log that all processes append to. Records are written under the latch, in commit order.
 * Syncs happen outside it: whoever gets the sync lock syncs for everyone who has committed so far.
 */
public final class Log implements AutoCloseable {
  /** The end of the log as of one commit. */
  record Tail(long timestamp, long position, int checksum) {}

  private static final long LIVENESS_CHECK_NANOS = 20_000_000;
  private static final long MAX_GATHERING_NANOS = 1_000_000;

  private final Control control;
  private final Segments segments;
  private final Health health;
  private final SharedLock syncLock;
  private final SegmentStream appending;
  private final SegmentStream syncing;
  private final RecordWriter writer;

  public Log(
      StoreFolder folder, Control control, Processes processes, Segments segments, Health health) {
    this.control = control;
    this.segments = segments;
    this.health = health;
    syncLock = new SharedLock(control, processes, Layout.SYNC_LOCK);
    appending = new SegmentStream(folder, segments.segmentBytes());
    syncing = new SegmentStream(folder, segments.segmentBytes());
    writer = new RecordWriter(appending::write, control.get(Layout.SESSION));
  }

  /** Needs no lock: a commit's pair of fields is not reused until the clock has moved on. */
  Tail tail() {
    while (true) {
      long clock = control.get(CLOCK);
      long position = control.get(field(LOG_END, clock));
      int checksum = (int) control.get(field(LOG_CHECKSUM, clock));
      if (control.get(CLOCK) == clock) {
        return new Tail(clock, position, checksum);
      }
    }
  }

  private static int field(int pair, long timestamp) {
    return pair + (int) (timestamp & 1) * Long.BYTES;
  }

  /** The bytes of records since the last checkpoint. */
  public long sizeBytes() {
    long start = control.get(Layout.LOG_START);
    return tail().position() - start;
  }

  public boolean hasRoom(long bytes) {
    return tail().position() + bytes <= control.get(LOG_CAPACITY);
  }

  /** May sync, so it is not for the latch holder. */
  public void makeRoom(long bytes) {
    if (!hasRoom(bytes)) {
      segments.extendTo(tail().position() + bytes);
    }
  }

  /** Writes the next commit's records. Needs the latch, and room. */
  public void append(Consumer<RecordWriter> pages) {
    Tail tail = tail();
    long timestamp = tail.timestamp() + 1;
    writer.start(timestamp, tail.position(), tail.checksum(), control.get(SYNCED_END));
    try {
      pages.accept(writer);
      writer.finish();
    } catch (SystemException e) {
      throw e.isOutOfSpace() && isTorn(writer.position()) ? e : health.poison(e);
    }
    control.set(field(LOG_END, timestamp), writer.position());
    control.set(field(LOG_CHECKSUM, timestamp), writer.checksum());
  }

  /** A write that stops short can leave a whole record, if its last bytes were there already. */
  private boolean isTorn(long position) {
    try {
      long salt = control.get(Layout.SESSION);
      return new RecordReader(appending::read, salt, control.get(LOG_CAPACITY)).at(position)
          == null;
    } catch (SystemException unknown) {
      return false;
    }
  }

  /** Returns once the commit with this timestamp, and so every earlier one, is on disk. */
  public void awaitSynced(long timestamp) {
    await(timestamp, false);
  }

  /**
   * As {@link #awaitSynced}, where every committer waits like this. Those whom the last sync
   * released are likely to commit again at once. So the next is left to whoever makes the group as
   * large again, unless that takes longer than two syncs would. A lone writer never waits.
   */
  public void awaitGroupSync(long timestamp) {
    await(timestamp, true);
  }

  private void await(long timestamp, boolean gather) {
    boolean patient = gather;
    while (control.get(SYNCED_CLOCK) < timestamp) {
      health.check();
      if (!(patient && isGathering()) && syncLock.tryAcquire()) {
        syncAndRelease();
        continue;
      }
      int armed = control.arm(SYNC_SIGNAL);
      boolean held = syncLock.isHeld();
      long synced = control.get(SYNCED_CLOCK);
      if (synced < timestamp && (held || (patient && isGathering()))) {
        // Only the first of a group keeps its time: each timer that goes off delays the sync.
        boolean first = !held && timestamp == synced + 1;
        long gatheringNanos = Math.min(2 * control.get(Layout.SYNC_NANOS), MAX_GATHERING_NANOS);
        control.await(SYNC_SIGNAL, armed, first ? gatheringNanos : LIVENESS_CHECK_NANOS);
        if (control.getInt(SYNC_SIGNAL) == armed) {
          patient = false;
          if (held && syncLock.tryInherit()) {
            syncAndRelease();
          }
        }
      }
    }
  }

  private boolean isGathering() {
    return control.get(CLOCK) < control.get(SYNCED_CLOCK) + control.get(Layout.SYNC_GROUP);
  }

  /** Syncs what nobody is waiting for, unless a living process is syncing already. */
  public void syncInBackground() {
    if (control.get(SYNCED_CLOCK) < control.get(CLOCK)
        && (syncLock.tryAcquire() || syncLock.tryInherit())) {
      syncAndRelease();
    }
  }

  private void syncAndRelease() {
    try {
      Failpoint.SYNC_LOCKED.reach();
      health.check();
      long synced = control.get(SYNCED_CLOCK);
      long started = System.nanoTime();
      Tail tail = tail();
      long from = control.get(SYNCED_END);
      if (control.get(Layout.SYNCING) != 0) {
        syncing.rewrite(from, tail.position()); // The last holder may have seen its sync fail.
      }
      control.set(Layout.SYNCING, 1);
      syncing.sync(from, tail.position());
      control.set(Layout.SYNCING, 0);
      Failpoint.SYNC_FINISHED.reach();
      control.set(Layout.SYNC_NANOS, System.nanoTime() - started);
      control.set(Layout.SYNC_GROUP, control.get(CLOCK) - synced);
      control.set(SYNCED_END, tail.position());
      control.publish(SYNCED_CLOCK, tail.timestamp());
    } catch (SystemException e) {
      throw health.poison(e);
    } finally {
      syncLock.releaseInOrder();
      control.signal(SYNC_SIGNAL);
    }
    control.signal(Layout.WATCH_SIGNAL);
  }

  @Override
  public void close() {
    appending.close();
    syncing.close();
  }
}
