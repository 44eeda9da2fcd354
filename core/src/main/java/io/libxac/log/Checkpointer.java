package io.libxac.log;

import static io.libxac.concurrency.Slots.CHECKPOINTER;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Latch;
import io.libxac.concurrency.Layout;
import io.libxac.concurrency.SharedLock;
import io.libxac.concurrency.Slots;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.versions.Collapser;
import io.libxac.versions.Tree;
import java.util.List;
import jdk.jfr.FlightRecorder;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * Collapses the oldest versions into the root of the consistency tree, which is the user's files.
 * The order is: sync the log, write the files, sync them, truncate the log, retire the versions.
 * Every step can be done again, so a successor to a dead checkpointer just starts from the top.
 */
public final class Checkpointer {
  /** The log, and the means to shorten it. */
  public record Logging(Log log, LogTruncation truncation) {}

  private final Control control;
  private final Slots slots;
  private final Latch latch;
  private final Collapser collapser;
  private final SharedLock lock;
  private final DataFiles files;
  private final WriteBack writeBack;
  private final Health health;
  private final @Nullable Logging logging;
  private IntArrayList writable = new IntArrayList();
  private IntArrayList heldBack = new IntArrayList();

  public Checkpointer(
      Tree tree, DataFiles files, Preloader preloader, Health health, @Nullable Logging logging) {
    this.control = tree.control();
    this.slots = tree.slots();
    this.latch = tree.latch();
    this.collapser = tree.collapser();
    this.lock =
        new SharedLock(control, tree.processes(), Layout.slot(CHECKPOINTER, Layout.SLOT_OWNER));
    this.files = files;
    this.writeBack = new WriteBack(tree, files, preloader, logging == null);
    this.health = health;
    this.logging = logging;
  }

  /** Waits for any other checkpoint, then makes one, and syncs the files even with no log. */
  public void checkpoint() {
    lock.acquire();
    runAndRelease(true, false);
  }

  /** Makes room in the pool and the log, unless another checkpoint is doing so already. */
  public void checkpointUnlessBusy() {
    if (lock.tryAcquire()) {
      runAndRelease(logging != null, false);
    }
  }

  /** For the last process to close: writes everything, and returns the store's closed state. */
  public Catalog checkpointAll(Catalog current) {
    lock.acquire();
    runAndRelease(true, true);
    return Catalog.clean(control.get(Layout.CLOCK), current.withLengths(lengths()).files());
  }

  private void runAndRelease(boolean sync, boolean last) {
    try {
      health.check();
      writable.clear();
      heldBack.clear();
      slots.unpin(CHECKPOINTER);
      run(sync, last);
    } finally {
      writable = emptied(writable);
      heldBack = emptied(heldBack);
      slots.release(CHECKPOINTER);
    }
  }

  private static IntArrayList emptied(IntArrayList frames) {
    boolean large = frames.size() > 1 << 16;
    frames.clear();
    return large ? new IntArrayList() : frames;
  }

  private void run(boolean sync, boolean last) {
    CheckpointEvent event = FlightRecorder.isInitialized() ? CheckpointEvent.started() : null;
    Log.Tail tail = pinTail();
    if (logging != null) {
      logging.log().awaitSynced(tail.timestamp());
    }
    choose(tail.timestamp(), last);
    Failpoint.CHECKPOINT_PINNED.reach();
    writeBack.grow(tail.timestamp());
    writeBack.write(writable);
    if (sync) {
      long[] lengths = lengths();
      for (int id = 0; id < lengths.length; id++) {
        health.guard(files.get(id).io()::sync);
      }
      Failpoint.CHECKPOINT_FILES_SYNCED.reach();
      if (logging != null && !last) {
        logging.truncation().truncate(tail, heldBack, lengths);
      }
    }
    retire();
    if (sync && event != null) {
      event.finish(tail.timestamp(), writable.size(), heldBack.size());
    }
  }

  private Log.Tail pinTail() {
    while (true) {
      long timestamp = slots.pin(CHECKPOINTER, Layout.SLOT_BEGIN, Layout.CLOCK);
      Log.Tail tail = logging == null ? new Log.Tail(timestamp, 0, 0) : logging.log().tail();
      if (tail.timestamp() == timestamp) {
        return tail;
      }
    }
  }

  private void choose(long timestamp, boolean last) {
    latch.acquire();
    try {
      latch.startChange();
      if (last) {
        collapser.collapseAll();
      } else {
        collapser.collapse();
      }
      long oldest = collapser.oldestSnapshot();
      control.set(Layout.slot(CHECKPOINTER, Layout.SLOT_SNAPSHOT), oldest);
      collapser.list(oldest, logging == null ? oldest : timestamp, writable, heldBack);
      latch.finishChange();
    } finally {
      latch.release();
    }
  }

  private void retire() {
    latch.acquire();
    try {
      latch.startChange();
      for (int i = 0; i < writable.size(); i++) {
        collapser.retire(writable.getInt(i));
        Failpoint.CHECKPOINT_VERSION_RETIRED.reach();
      }
      slots.unpin(CHECKPOINTER);
      collapser.collapse(); // The frames are used again while they are still in the cache.
      latch.finishChange();
    } finally {
      latch.release();
    }
  }

  private long[] lengths() {
    List<DataFile> all = files.all();
    return all.stream()
        .mapToLong(file -> control.get(Layout.file(file.id(), Layout.FILE_LENGTH)))
        .toArray();
  }
}
