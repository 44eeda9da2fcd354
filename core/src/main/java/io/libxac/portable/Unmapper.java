package io.libxac.portable;

import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Set;

/**
 * The mappings that have been discarded. The JDK unmaps one when the collector finds its buffer
 * unreachable, and there is no other way that a late access could not crash. So where it matters,
 * this class asks for a collection.
 */
final class Unmapper {
  /** So many new ones may wait. A process can have some tens of thousands of mappings. */
  private static final int MAX_WAITING = 4096;

  private static final int TRIES = 3;
  private static final long PAUSE_NANOS = 10_000_000;
  private static final long PATIENCE_NANOS = 1_000_000_000;

  private static final Set<Reference<ByteBuffer>> WAITING = new HashSet<>();

  /** Those that have outlived a collection, because a caller still holds them. */
  private static final Set<Reference<ByteBuffer>> HELD = new HashSet<>();

  private Unmapper() {}

  static synchronized Reference<ByteBuffer> add(ByteBuffer discarded) {
    Reference<ByteBuffer> watched = new PhantomReference<>(discarded, null);
    if (WAITING.size() % 64 == 0) {
      forgetCollected();
    }
    WAITING.add(watched);
    return watched;
  }

  /** Returns how many are left that no collection has been asked for. */
  private static synchronized int forgetCollected() {
    WAITING.removeIf(watched -> watched.refersTo(null));
    HELD.removeIf(watched -> watched.refersTo(null));
    return WAITING.size();
  }

  private static synchronized boolean isCrowded() {
    return WAITING.size() > MAX_WAITING;
  }

  private static synchronized boolean isEmpty() {
    return forgetCollected() == 0 && HELD.isEmpty();
  }

  private static synchronized Set<Reference<ByteBuffer>> waiting() {
    forgetCollected();
    return new HashSet<>(WAITING);
  }

  private static synchronized void giveUpOn(Set<Reference<ByteBuffer>> held) {
    WAITING.removeAll(held);
    HELD.addAll(held);
  }

  /** For a thread that is about to map. */
  static void makeRoom() {
    if (isCrowded()) {
      unmapNew();
    }
  }

  /** Unmaps what has been discarded since the last call. A background thread may need a moment. */
  static void unmapNew() {
    Set<Reference<ByteBuffer>> left = waiting();
    for (int tries = 0; tries < TRIES && !left.isEmpty(); tries++) {
      Portable.sleep(tries * PAUSE_NANOS);
      collect();
      left.removeIf(watched -> watched.refersTo(null));
    }
    giveUpOn(left);
  }

  /** Waits, for about a second at most, until no thread can reach a buffer. */
  static void await(Reference<ByteBuffer> watched) {
    for (long pause = PAUSE_NANOS; !watched.refersTo(null) && pause < PATIENCE_NANOS; pause *= 2) {
      System.gc();
      Portable.sleep(watched.refersTo(null) ? 0 : pause);
    }
  }

  /**
   * Unmaps whatever is unreachable. The JVM's thread for references does that after a collection,
   * and has finished once it has passed on a reference from the next.
   */
  static void collect() {
    if (isEmpty()) {
      return;
    }
    System.gc();
    ReferenceQueue<Object> queue = new ReferenceQueue<>();
    Reference<Object> last = new PhantomReference<>(new Object(), queue);
    System.gc();
    long started = System.nanoTime();
    while (last.refersTo(null)
        && queue.poll() == null
        && System.nanoTime() - started < PATIENCE_NANOS) {
      Portable.sleep(PAUSE_NANOS / 100);
    }
  }
}
