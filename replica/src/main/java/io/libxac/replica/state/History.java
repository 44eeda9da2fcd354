package io.libxac.replica.state;

import io.libxac.Memory;
import io.libxac.replica.entries.Verdict;
import org.agrona.collections.Long2LongHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The lines that recent commits wrote, and the requests that made them. Entries are judged against
 * this, and never against the local store's versions, which differ from node to node.
 *
 * <p>It is a ring of records in the {@link StateFile}, with an index in memory. Only the thread
 * that applies entries uses it.
 */
final class History {
  static final int CAPACITY = 1 << 17;

  /**
   * A record is a timestamp, a key and a value. A page's key has its file's slot and its number,
   * and its value is the lines written. A request's key is the complement of its verdict's kind,
   * and its value is its id.
   */
  static final int RECORD_BYTES = 3 * Long.BYTES;

  private static final long NONE = -1;

  private final long[] timestamps = new long[CAPACITY];
  private final long[] keys = new long[CAPACITY];
  private final long[] values = new long[CAPACITY];

  /** For a page's record, the position of the one before it for the same page. */
  private final long[] earlier = new long[CAPACITY];

  /** For each file's slot, the timestamp of its last record. */
  private final long[] newestOfFile = new long[StateFile.MAX_FILES];

  private final Long2LongHashMap newestOfPage = new Long2LongHashMap(NONE);
  private final Long2LongHashMap requests = new Long2LongHashMap(NONE);

  /** How many records there have ever been. A record's position is how many came before it. */
  private long count;

  private long horizon;

  History(Memory state) {
    long total = state.getLong(StateFile.HISTORY_COUNT);
    for (count = Math.max(0, total - CAPACITY); count < total; ) {
      long at = offset(count);
      index(state.getLong(at), state.getLong(at + 8), state.getLong(at + 16));
    }
    horizon = state.getLong(StateFile.HISTORY_HORIZON);
  }

  static long key(int slot, int page) {
    return (long) slot << Integer.SIZE | page;
  }

  /** Whether all that happened after a timestamp is still known. */
  boolean reaches(long timestamp) {
    return timestamp >= horizon;
  }

  /** Whether a commit after the snapshot wrote one of these lines, or may have. */
  boolean conflicts(long key, long lines, long snapshot) {
    if (!reaches(snapshot)) {
      return true;
    }
    long position = newestOfPage.get(key);
    while (position >= Math.max(0, count - CAPACITY) && timestamps[cell(position)] > snapshot) {
      if ((values[cell(position)] & lines) != 0) {
        return true;
      }
      position = earlier[cell(position)];
    }
    return false;
  }

  /** Whether a commit after the snapshot wrote the file in a slot, or may have. */
  boolean hasChanged(int slot, long snapshot) {
    return !reaches(snapshot) || newestOfFile[slot] > snapshot;
  }

  /** The verdict on an earlier copy of a request, unless it changed nothing. */
  @Nullable Verdict verdictOn(long requestId) {
    long position = requests.get(requestId);
    if (position == NONE) {
      return null;
    }
    Verdict.Kind kind = Verdict.Kind.values()[(int) ~keys[cell(position)]];
    String reason = kind == Verdict.Kind.DONE ? "" : "the cluster has refused the request";
    return new Verdict(kind, timestamps[cell(position)], reason);
  }

  void addWrite(Memory state, long timestamp, long key, long lines) {
    add(state, timestamp, key, lines);
  }

  void addRequest(Memory state, long timestamp, long requestId, Verdict.Kind kind) {
    add(state, timestamp, ~kind.ordinal(), requestId);
  }

  private void add(Memory state, long timestamp, long key, long value) {
    if (count >= CAPACITY) {
      forget(count - CAPACITY);
      state.putLong(StateFile.HISTORY_HORIZON, horizon);
    }
    long at = offset(count);
    state.putLong(at, timestamp);
    state.putLong(at + 8, key);
    state.putLong(at + 16, value);
    index(timestamp, key, value);
    state.putLong(StateFile.HISTORY_COUNT, count);
  }

  private void index(long timestamp, long key, long value) {
    int cell = cell(count);
    timestamps[cell] = timestamp;
    keys[cell] = key;
    values[cell] = value;
    if (key >= 0) {
      newestOfFile[(int) (key >>> Integer.SIZE)] = timestamp;
    }
    earlier[cell] = key < 0 ? requests.put(value, count) : newestOfPage.put(key, count);
    count++;
  }

  private void forget(long position) {
    int cell = cell(position);
    horizon = timestamps[cell];
    if (keys[cell] < 0) {
      requests.remove(values[cell], position);
    } else {
      newestOfPage.remove(keys[cell], position);
    }
  }

  private static int cell(long position) {
    return (int) (position % CAPACITY);
  }

  private static long offset(long position) {
    return StateFile.HISTORY + (long) cell(position) * RECORD_BYTES;
  }
}
