package io.libxac.files;

import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicIntegerArray;

/**
 * Lets one thread close what others still use. Work on descriptors and locks is counted, and
 * closing waits for it. Memory accesses are not: they check afterwards and drop what they read.
 */
public final class Lifetime {
  private static final int PADDING = 32;

  private final String subject;

  /** The first line is left empty, since it may hold {@link #ended}, which every access reads. */
  private final AtomicIntegerArray busy = new AtomicIntegerArray(PADDING + Stripes.PLACES);

  private volatile boolean ended;

  public Lifetime(String subject) {
    this.subject = subject;
  }

  public boolean isEnded() {
    return ended;
  }

  public void check() {
    if (ended) {
      throw new IllegalStateException(subject + " is closed");
    }
  }

  /** If this returns, every earlier load saw memory as it was before closing began. */
  public void checkAfterAccess() {
    VarHandle.acquireFence();
    check();
  }

  /** Starts work that closing has to wait for. Pair it with {@link #exit}, on the same thread. */
  public void enter() {
    if (!tryEnter()) {
      check();
    }
  }

  public boolean tryEnter() {
    busy.incrementAndGet(PADDING + Stripes.place());
    if (ended) {
      exit();
      return false;
    }
    return true;
  }

  public void exit() {
    busy.decrementAndGet(PADDING + Stripes.place());
  }

  /** Refuses new work, then waits for the work under way. */
  public void end() {
    ended = true;
    for (int place = PADDING; place < busy.length(); place++) {
      for (int round = 0; busy.get(place) > 0; round++) {
        Backoff.pause(round);
      }
    }
  }
}
