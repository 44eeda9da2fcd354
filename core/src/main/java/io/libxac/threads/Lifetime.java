package io.libxac.threads;

import java.lang.invoke.VarHandle;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Supplier;

/**
 * Lets one thread close what others still use. Work on descriptors and locks goes through {@link
 * #call}, and closing waits for it. Memory accesses do not go through it. They check afterwards,
 * and drop what they read if closing has begun.
 */
public final class Lifetime {
  /** This is longer than any one sleep of {@link Backoff#pause}. */
  private static final long WAITER_NANOS = 5_000_000;

  private final String subject;
  private final Cleanups cleanups = new Cleanups();
  private final Mishaps mishaps;

  private final Queue<Runnable> releasers = new ConcurrentLinkedQueue<>();
  private final PerThread<Caller> callers = perThread(() -> new Caller(this));

  private volatile boolean ended;
  private volatile long waitedNanos = System.nanoTime() - WAITER_NANOS;

  public Lifetime(String subject) {
    this.subject = subject;
    this.mishaps = new Mishaps(subject);
  }

  /** A value for each thread, which the threads let go of at the {@link #release}. */
  public <T> PerThread<T> perThread(Supplier<T> initial) {
    PerThread<T> values = new PerThread<>(initial);
    onRelease(values::release);
    return values;
  }

  /** Adds a step to {@link #release}. It must throw no exception, and may be run again. */
  public void onRelease(Runnable step) {
    releasers.add(step);
  }

  /**
   * Removes the references to this store that the rest of the JVM holds. {@link #end} does this.
   */
  public void release() {
    for (Runnable step; (step = releasers.peek()) != null; ) {
      step.run();
      releasers.remove(step);
    }
  }

  public Mishaps mishaps() {
    return mishaps;
  }

  public Cleanups cleanups() {
    return cleanups;
  }

  /** The number under which the present thread takes locks. */
  public int callerNumber() {
    return callers.get().note.number;
  }

  /** Each thread that is asleep while it waits for one of the store's locks keeps calling this. */
  public void noteWaitForLock() {
    waitedNanos = System.nanoTime();
  }

  /** Whether a thread of this process is asleep while it waits for a lock, or has just been. */
  public boolean hasWaiterForLock() {
    return System.nanoTime() - waitedNanos < WAITER_NANOS;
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

  /**
   * Does work that closing has to wait for. However the work fails, the locks that it took are
   * released. It must not call this method again.
   *
   * @throws IllegalStateException if closing has begun
   */
  public <T> T call(Locks locks, Supplier<T> work) {
    return callers.get().call(locks, work);
  }

  /** As {@link #call}, with no result. */
  public void run(Locks locks, Runnable work) {
    call(
        locks,
        () -> {
          work.run();
          return true;
        });
  }

  /** Refuses new work, then waits for the work under way. Idempotent. */
  public void end() {
    ended = true;
    boolean busy = true;
    for (int round = 0; busy; round++) {
      busy = cleanups.hasCallerInside();
      cleanups.sweep(); // The work under way may be waiting for a lock that an accident left held.
      Backoff.pause(round);
    }

    release();
  }
}
