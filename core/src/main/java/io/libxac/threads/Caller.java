package io.libxac.threads;

import java.util.function.Supplier;

/** Runs one thread's calls into one store, and releases the locks of a call that fails. */
final class Caller implements Cleanups.Leftover {
  private static final Barrier.Step<Caller, Lifetime, Supplier<?>, Object> GUARD = Caller::guard;
  private static final Barrier.Step<Caller, Lifetime, Supplier<?>, Object> WORK =
      (caller, lifetime, work) -> work.get();

  final Cleanups.Note note;
  private final Cleanups cleanups;
  private volatile boolean inside;

  Caller(Cleanups cleanups) {
    this.cleanups = cleanups;
    this.note = cleanups.newNote(this);
  }

  boolean isInside() {
    return inside;
  }

  @SuppressWarnings("unchecked")
  <T> T call(Lifetime lifetime, Supplier<T> work) {
    // Clean up after any failed call first. Done later, that would release this call's locks.
    note.settle();
    return (T) Barrier.call(GUARD, this, lifetime, work);
  }

  private static Object guard(Caller caller, Lifetime lifetime, Supplier<?> work) {
    try {
      caller.inside = true;
      lifetime.check();
      return Barrier.call(WORK, caller, lifetime, work);
    } catch (Throwable failure) {
      caller.note.leftover = caller;
      try {
        caller.note.trySettle();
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
    cleanups.lockReleaser.accept(note.number);
    return true;
  }
}
