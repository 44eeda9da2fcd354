package io.libxac.threads;

import io.libxac.os.Os;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * Lets threads use one object one after another, and catches two that use it at once.
 *
 * <p>The thread that has the {@link Turn} marks it busy and then checks that it is not revoked. A
 * thread that takes over revokes it, makes every processor finish its pending stores, and then
 * checks that it is not busy. So at least one of the two notices the other.
 */
public final class Turns {
  private final boolean ofTransaction;
  private Turn current = new Turn(this);

  /** Whether the transaction can no longer be stopped from committing. Its thread writes this. */
  private boolean sealed;

  /** The reason why no thread may have another turn, or null if one may. */
  private @Nullable String refusal;

  /**
   * Gives the present thread the first turn. If {@code ofTransaction} is true, a clash ends all
   * turns for good.
   */
  public Turns(boolean ofTransaction) {
    this.ofTransaction = ofTransaction;
  }

  /** The latest turn, whichever thread has it. */
  public Turn latest() {
    return current;
  }

  /** See {@link Turn#enter}. */
  public Turn enter() {
    return current.enter();
  }

  /** Whether the present thread has the turn already. */
  @SuppressWarnings("ReferenceEquality")
  public boolean isMine() {
    return current.holder == Thread.currentThread();
  }

  /**
   * The thread that is about to commit calls this. It throws if there has been a clash. A thread
   * that clashes later is told that the transaction has ended.
   */
  public void seal() {
    sealed = true;
    try (Turn turn = enter()) {
      turn.requireHeld();
    }
  }

  @SuppressWarnings("ReferenceEquality")
  synchronized Turn takeOver() {
    if (!isMine()) {
      if (refusal != null) {
        throw new IllegalStateException(refusal);
      }
      if (current.thread == Thread.currentThread()) {
        regain(current); // It may be inside an operation, which a new turn would not show.
      } else if (revoke()) {
        current = new Turn(this);
      } else {
        throw sealed ? new IllegalStateException("the transaction has ended") : clash();
      }
    }
    return current;
  }

  /**
   * Gives a thread its turn back, if the thread that revoked it found it busy and gave up. So an
   * operation that is under way on a plain file is never cut in half.
   */
  @SuppressWarnings("ReferenceEquality")
  synchronized void regain(Turn turn) {
    if (turn != current || refusal != null) {
      throw clash();
    }
    turn.holder = turn.thread;
  }

  /** Makes the next operation take the turn anew. Returns false if a thread is inside one. */
  public synchronized boolean revokeUnlessBusy() {
    return revoke();
  }

  /** Ends all turns for good. Returns false if another thread is still inside an operation. */
  public synchronized boolean close() {
    refusal = refusal != null ? refusal : "the transaction has ended";
    return revoke();
  }

  @SuppressWarnings("ReferenceEquality")
  private boolean revoke() {
    Turn last = current;
    last.holder = null;
    if (last.thread == Thread.currentThread()) {
      return true;
    }
    Os.current().fence(last.thread);
    for (int round = 0; last.brief; round++) {
      Backoff.pause(round);
      VarHandle.acquireFence();
    }
    if (last.depth > 0) {
      return false;
    }
    Os.current().fence(last.thread); // All that its last operation wrote is now visible here.
    return true;
  }

  private IllegalStateException clash() {
    if (!ofTransaction) {
      return new IllegalStateException(
          "two threads used a PlainFile at the same time; let them take turns, or open one for each");
    }
    if (refusal == null) {
      refusal =
          "two threads used one transaction, or its Memory, at the same time, so it cannot commit;"
              + " let them take turns, or give each a transaction of its own";
    }
    current.holder = null;
    return new IllegalStateException(refusal);
  }
}
