package io.libxac.threads;

import java.lang.invoke.VarHandle;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One thread's right to use a transaction or a plain file. Every operation goes like this:
 *
 * <pre>{@code Turn turn = turns.mine(); boolean wasBusy = turn.busy; try { turn.start(); ... }
 * finally { turn.busy = wasBusy; } }</pre>
 *
 * <p>That needs no atomic instruction, because a thread that takes over does the synchronizing for
 * both threads, as {@link Turns} explains. The flag is cleared by a plain store, which no stack
 * overflow can prevent.
 */
public final class Turn {
  /** Whether the thread is inside an operation. Only that thread writes it. */
  public boolean busy;

  final Thread thread = Thread.currentThread();

  /** Equal to {@link #thread}, or null while the turn is revoked. */
  @Nullable Thread holder = thread;

  private final Turns turns;

  Turn(Turns turns) {
    this.turns = turns;
  }

  /**
   * Returns this turn if it belongs to the present thread. Otherwise the thread takes over, and
   * gets a new turn.
   */
  @SuppressWarnings("ReferenceEquality")
  public Turn mine() {
    return holder == Thread.currentThread() ? this : turns.takeOver();
  }

  /** Runs an operation whose speed hardly matters, in the way shown above. */
  public <T extends @Nullable Object> T call(Supplier<T> operation) {
    boolean wasBusy = busy;
    try {
      start();
      return operation.get();
    } finally {
      busy = wasBusy;
    }
  }

  /** As {@link #call}, with no result. */
  public void run(Runnable operation) {
    call(
        () -> {
          operation.run();
          return true;
        });
  }

  /** Starts an operation, or throws if this thread has just lost the turn for good. */
  public void start() {
    busy = true;
    VarHandle.acquireFence(); // Only stops the compiler from moving the load before the store.
    if (holder == null) {
      turns.regain(this);
    }
  }
}
