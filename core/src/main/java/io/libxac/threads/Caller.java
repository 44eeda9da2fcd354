package io.libxac.threads;

import java.lang.invoke.VarHandle;
import java.util.function.Supplier;

/** Runs one thread's calls into one store, and releases the locks of a call that fails. */
final class Caller implements Cleanups.Leftover {
  private static final Barrier.Step<Caller, Locks, Supplier<?>, Object> GUARD = Caller::guard;
  private static final Barrier.Step<Caller, Locks, Supplier<?>, Object> WORK =
      (caller, locks, work) -> {
        Object result = work.get();
        VarHandle.releaseFence();
        return result;
      };

  final Cleanups.Note note;
  private final Lifetime lifetime;

  /** The locks that the last failed call may have left held. */
  private Locks held = Locks.NONE;

  /**
   * It is ordered by fences. As a volatile, clearing it would make each commit wait until its copy
   * of a page had reached the cache.
   */
  private boolean inside;

  Caller(Lifetime lifetime) {
    this.lifetime = lifetime;
    this.note = lifetime.cleanups().newNote(this);
  }

  boolean isInside() {
    VarHandle.fullFence();
    boolean seen = inside;
    VarHandle.acquireFence();
    return seen;
  }

  @SuppressWarnings("unchecked")
  <T> T call(Locks locks, Supplier<T> work) {
    // Clean up after any failed call first. Done later, that would release this call's locks.
    note.settle();
    return (T) Barrier.call(GUARD, this, locks, work);
  }

  private static Object guard(Caller caller, Locks locks, Supplier<?> work) {
    try {
      caller.inside = true;
      VarHandle.fullFence();
      caller.lifetime.check();
      return Barrier.call(WORK, caller, locks, work);
    } catch (Throwable failure) {
      caller.held = locks;
      caller.note.leftover = caller;
      try {
        caller.note.trySettle();
        VarHandle.releaseFence();
      } catch (StackOverflowError leftToTheHousekeeper) {
        // The first failure is the one to report.
      }
      throw failure;
    } finally {
      caller.inside = false;
    }
  }

  @Override
  public boolean cleanUp() {
    held.releaseAll(note.number);
    return true;
  }
}
