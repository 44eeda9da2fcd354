package io.libxac.replica.state;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;

/**
 * How far this node has got, and how the local store's clock relates to the cluster's timestamps.
 * Applying an entry advances both by one, so they differ by a constant until an image is installed.
 * One thread advances it, and any may ask.
 */
public final class Timeline {
  /** From one value of the local clock on. While an image is being installed it is not whole. */
  private record Era(long firstSnapshot, long offset, boolean whole, @Nullable Era previous) {}

  private final ConcurrentNavigableMap<Long, CompletableFuture<Boolean>> waiters =
      new ConcurrentSkipListMap<>();
  private volatile Era era = new Era(0, 0, false, null);
  private volatile long newest;
  private volatile long origin;

  /**
   * The id of the cluster's first commit, or 0 until that has been applied here. Ids are random, so
   * this tells apart two clusters that had the same names and addresses. Raft cannot: it takes two
   * entries with the same term and index to be the same entry.
   */
  public long origin() {
    return origin;
  }

  void setOrigin(long id) {
    origin = id;
  }

  /** The newest timestamp that has been applied here. */
  public long newest() {
    return newest;
  }

  /** Completes once a timestamp has been applied here. */
  public CompletableFuture<Boolean> reaching(long timestamp) {
    if (newest >= timestamp) {
      return CompletableFuture.completedFuture(true);
    }
    CompletableFuture<Boolean> waiter =
        waiters.computeIfAbsent(timestamp, unused -> new CompletableFuture<>());
    if (newest >= timestamp) {
      wake();
    }
    return waiter;
  }

  /** Completes once the image that is being installed, if any, has been. */
  public CompletableFuture<Boolean> becomingWhole() {
    long before = newest;
    return reaching(era.whole() ? before : before + 1);
  }

  public boolean isWhole(long snapshot) {
    return eraOf(snapshot).whole();
  }

  /** For a snapshot that is not whole, the timestamp of the last one that was. */
  public long timestampOf(long snapshot) {
    Era found = eraOf(snapshot);
    return found.whole() ? snapshot + found.offset() : found.offset();
  }

  private Era eraOf(long snapshot) {
    Era found = era;
    for (Era before = found.previous(); before != null && snapshot < found.firstSnapshot(); ) {
      found = before;
      before = found.previous();
    }
    return found;
  }

  void advanceTo(long timestamp) {
    newest = timestamp;
    wake();
  }

  /** Says that snapshots from this one on are not whole. */
  void breakAt(long snapshot) {
    era = new Era(snapshot, newest, false, era);
  }

  /** Says that a snapshot is whole, and sees the commits up to a timestamp. */
  void resumeAt(long snapshot, long timestamp) {
    era = new Era(snapshot, timestamp - snapshot, true, era);
    advanceTo(timestamp);
  }

  private void wake() {
    for (Long timestamp : waiters.headMap(newest, true).keySet()) {
      CompletableFuture<Boolean> waiter = waiters.remove(timestamp);
      if (waiter != null) {
        waiter.complete(true);
      }
    }
  }
}
