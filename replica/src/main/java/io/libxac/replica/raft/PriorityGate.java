package io.libxac.replica.raft;

import io.libxac.replica.entries.Entry;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Keeps updates from starving. While one has priority, the leader lets no other commit into the
 * log. The senders that it turns away keep asking, and take their turns in the order of their first
 * try.
 *
 * <p>This decides only what enters the log, so no verdict depends on it or on its clock. A new
 * leader knows of no grant, and the update that had one aborts and asks again.
 */
final class PriorityGate {
  /** A sender that has not asked for this long loses its place. */
  private static final long PLACE_KEPT_NANOS = 1_000_000_000;

  /** When each waiting request last asked, by id, in the order of their first tries. */
  private final Map<Long, Long> waiting = new LinkedHashMap<>();

  /** When each commit was admitted that is not yet in the log, by id. A grant waits for these. */
  private final Map<Long, Long> admittedNanos = new HashMap<>();

  private long holder;
  private long grantEndNanos;

  /** The commits of a bundle all get the same answer. */
  synchronized boolean admits(Entry[] entries, long nowNanos) {
    admittedNanos.values().removeIf(since -> nowNanos - since > PLACE_KEPT_NANOS);
    boolean admitted = true;
    for (Entry entry : entries) {
      admitted &= admits(entry, nowNanos);
    }
    return admitted;
  }

  synchronized void noteAppended(Entry entry) {
    admittedNanos.remove(entry.id());
    if (entry.request() instanceof Entry.Commit commit && holder == commit.grant()) {
      holder = 0;
    }
  }

  private boolean admits(Entry entry, long nowNanos) {
    if (holder != 0 && nowNanos - grantEndNanos > 0) {
      holder = 0;
    }
    boolean admitted = true;
    if (entry.request() instanceof Entry.Commit commit) {
      admitted = holder == 0 || holder == commit.grant();
      if (admitted) {
        admittedNanos.put(entry.id(), nowNanos);
      }
    } else if (entry.request() instanceof Entry.Acquire acquire) {
      admitted = holder == entry.id() || (holder == 0 && isNext(entry.id(), nowNanos));
      if (admitted) {
        holder = entry.id();
        grantEndNanos = nowNanos + acquire.limitNanos();
        admitted = admittedNanos.isEmpty();
      }
    } else if (entry.request() instanceof Entry.Release && holder == entry.id()) {
      holder = 0;
    }
    if (!admitted) {
      waiting.put(entry.id(), nowNanos);
    } else if (!waiting.isEmpty()) {
      waiting.remove(entry.id());
    }
    return admitted;
  }

  private boolean isNext(long id, long nowNanos) {
    waiting.values().removeIf(asked -> nowNanos - asked > PLACE_KEPT_NANOS);
    return waiting.isEmpty() || waiting.keySet().iterator().next() == id;
  }
}
