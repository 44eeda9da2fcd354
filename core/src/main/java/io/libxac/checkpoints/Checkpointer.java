package io.libxac.checkpoints;

import io.libxac.control.Latch;
import io.libxac.control.LogTail;
import io.libxac.control.SharedLock;
import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.log.Log;
import io.libxac.os.Arena;
import io.libxac.os.BusErrors;
import io.libxac.os.DiskFile;
import io.libxac.storage.Catalog;
import io.libxac.storage.DataFiles;
import io.libxac.storage.FileWatch;
import io.libxac.threads.Recorder;
import io.libxac.versions.Collapser;
import io.libxac.versions.Versions;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;

/**
 * Writes the oldest versions into the data files. The order is: sync the log, write the files, sync
 * them, truncate the log, retire the versions. Every step can be done again, so whoever follows a
 * dead checkpointer simply starts from the top.
 */
public final class Checkpointer {
  private static final int SLOT = Slots.CHECKPOINTER;

  private final SharedState shared;
  private final Slots slots;
  private final Latch latch;
  private final SharedLock lock;
  private final Collapser collapser;
  private final DataFiles files;
  private final WriteBack writeBack;
  private final Log log;
  private final FileWatch watch;
  private final SumKeeper sums;

  /** The versions that go into the data files. */
  private IntArrayList writable = new IntArrayList();

  /**
   * The versions that must stay out of the data files for now, because a snapshot still needs the
   * older bytes there.
   */
  private IntArrayList heldBack = new IntArrayList();

  // The fingerprints at the start of the present pass of sealing, and of the last whole one.
  private long passState;
  private long sealedState;

  public Checkpointer(
      SharedState shared,
      Versions versions,
      Collapser collapser,
      DataFiles files,
      FileWatch watch,
      Preloader preloader,
      Log log,
      Arena arena) {
    this.shared = shared;
    this.slots = shared.slots;
    this.latch = shared.latch;
    this.lock = slots.checkpointLock();
    this.collapser = collapser;
    this.files = files;
    this.writeBack = new WriteBack(shared.files, versions, files, watch, preloader, arena);
    this.watch = watch;
    this.sums = new SumKeeper(shared, versions, files, watch, log.needsTruncation());
    this.log = log;
  }

  /** Waits for any other checkpoint, then makes one, and syncs the files even with no log. */
  public void checkpoint() {
    lock.acquire();
    runAndRelease(true, false, file -> {});
  }

  /** Waits for any other checkpoint, and then makes room in the pool and the log if it has to. */
  public void catchUp(BooleanSupplier isStillNeeded, Consumer<DiskFile> betweenWrites) {
    lock.acquire();
    if (isStillNeeded.getAsBoolean()) {
      runAndRelease(log.needsTruncation(), false, betweenWrites);
    } else {
      slots.release(SLOT);
    }
  }

  /**
   * Makes room in the pool and the log, unless another checkpoint is doing so already. After every
   * few writes it calls back with the file that it is writing.
   */
  public void checkpointUnlessBusy(Consumer<DiskFile> betweenWrites) {
    if (lock.tryAcquire()) {
      runAndRelease(log.needsTruncation(), false, betweenWrites);
    }
  }

  /**
   * Writes every version into the data files, and returns the catalogue of the closed store. Only
   * the last process to close calls this.
   */
  public Catalog checkpointAll(Catalog current) {
    lock.acquire();
    runAndRelease(true, true, file -> {});
    return Catalog.clean(shared.clock.now(), current.withLengths(lengths()).files());
  }

  /**
   * For a store with no log: seals some pending pages, at or after a place, unless a checkpoint is
   * running. Returns the place at which to go on, or 0 at the end.
   */
  public long sealSome(long place) {
    long state = fingerprint();
    if (place == 0 && state == sealedState) {
      return 0; // To take the lock would be to write to the control file.
    }
    long[] next = {place};
    unlessBusy(
        () -> {
          passState = place == 0 ? state : passState;
          next[0] = sums.sealNext(place);
          sealedState = next[0] == 0 ? passState : sealedState;
        });
    return next[0];
  }

  /** A number that changes with each commit, and with each checkpoint that writes a page. */
  private long fingerprint() {
    long state = shared.clock.now();
    for (int id = 0; id < files.count(); id++) {
      state = 31 * state + shared.files.witness(id);
    }
    return state;
  }

  /** Waits for any checkpoint, and then takes the checksums that a range of pages lacks. */
  public void learn(int file, int fromPage, int toPage) {
    lock.acquire();
    stepAndRelease(() -> sums.learn(file, fromPage, toPage));
  }

  /** As {@link #learn}, but does nothing if a checkpoint is running. */
  public void learnUnlessBusy(int file, int fromPage, int toPage) {
    unlessBusy(() -> sums.learn(file, fromPage, toPage));
  }

  private void unlessBusy(Runnable step) {
    if (lock.tryAcquire()) {
      stepAndRelease(step);
    }
  }

  private void stepAndRelease(Runnable step) {
    try {
      shared.health.checkWritable();
      step.run();
    } finally {
      slots.release(SLOT);
    }
  }

  public void close() {
    sums.close();
  }

  private void runAndRelease(boolean sync, boolean last, Consumer<DiskFile> betweenWrites) {
    try {
      shared.health.checkWritable();
      writable.clear();
      heldBack.clear();
      slots.unpin(SLOT);
      run(sync, last, betweenWrites);
    } finally {
      writable = unlessLarge(writable);
      heldBack = unlessLarge(heldBack);
      slots.release(SLOT);
    }
  }

  private static IntArrayList unlessLarge(IntArrayList frames) {
    return frames.size() > 1 << 16 ? new IntArrayList() : frames;
  }

  private void run(boolean sync, boolean last, Consumer<DiskFile> betweenWrites) {
    CheckpointEvent event = Recorder.isStarted() ? CheckpointEvent.started() : null;
    LogTail.End end = pinNewestCommit();
    log.awaitSynced(end.timestamp());
    choose(end.timestamp(), last);
    Failpoint.CHECKPOINT_PINNED.reach();
    if (sync) {
      watch.requireAll();
    }
    sums.beforeWriting(writable, end.timestamp());
    writeBack.grow(end.timestamp());
    writeBack.write(writable, betweenWrites);
    BusErrors.deliver();
    sums.afterWriting();
    if (sync) {
      long[] lengths = lengths();
      sums.beforeSyncing(lengths.length);
      for (int id = 0; id < lengths.length; id++) {
        shared.health.guard(files.get(id).io()::sync);
      }
      writeBack.forgetDirtyRegions();
      Failpoint.CHECKPOINT_FILES_SYNCED.reach();
      watch.requireAll();
      sums.afterSyncing(lengths.length);
      if (!last) {
        log.truncate(end, heldBack, lengths);
      }
    }
    retire();
    if (sync && event != null) {
      event.finish(end.timestamp(), writable.size(), heldBack.size());
    }
  }

  private LogTail.End pinNewestCommit() {
    while (true) {
      long timestamp = slots.pinFirst(SLOT, shared.clock);
      LogTail.End end = shared.logTail.read();
      if (end.timestamp() == timestamp) {
        return end;
      }
    }
  }

  /** Lists the writable and the held-back versions, and pins them until the checkpoint ends. */
  private void choose(long timestamp, boolean last) {
    collapser.acquireLatch();
    try {
      latch.startChange();
      if (last) {
        collapser.collapseAll();
      } else {
        collapser.collapse();
      }
      long oldest = collapser.oldestSnapshot();
      slots.pinUnderLatch(SLOT, oldest);
      collapser.list(oldest, log.needsTruncation() ? timestamp : oldest, writable, heldBack);
      latch.finishChange();
    } finally {
      latch.release();
    }
  }

  private void retire() {
    collapser.acquireLatch();
    try {
      latch.startChange();
      for (int i = 0; i < writable.size(); i++) {
        collapser.retire(writable.getInt(i));
        Failpoint.CHECKPOINT_VERSION_RETIRED.reach();
      }
      slots.unpin(SLOT);
      collapser.collapse(); // Frees the frames now, so that they are reused while still cached.
      latch.finishChange();
    } finally {
      latch.release();
    }
  }

  private long[] lengths() {
    return files.all().stream().mapToLong(file -> shared.files.length(file.id())).toArray();
  }
}
