package io.libxac.threads;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * One thread's right to use a transaction or a plain file. Every operation goes like this:
 *
 * <pre>{@code
 * try (Turn turn = turns.enter()) {
 *   ...
 * }
 * }</pre>
 *
 * <p>That needs no atomic instruction, because a thread that takes over does the synchronizing for
 * both threads, as {@link Turns} explains. Closing takes less stack than entering did, so a stack
 * overflow does not prevent it.
 *
 * <p>It does need the machine code to keep the order of the source: raise the depth, load the
 * holder, do the work, lower the depth. The processor may then reorder them as it likes, on x86-64
 * or aarch64, because the other thread's {@code membarrier} puts a full fence between two of this
 * thread's instructions. If that falls after the depth is raised, the other thread sees that. If it
 * falls before, the load comes after it and sees that the turn is revoked.
 *
 * <p>Java promises only that an acquire fence holds earlier loads in place. HotSpot moves no load
 * or store across any fence, and decides that in code which all processors share:
 *
 * <ul>
 *   <li>C2 starts every fence with a {@code MemBarCPUOrder}, which takes in and redefines all of
 *       memory. In JDK 17 and 25, {@code LibraryCallKit::inline_unsafe_fence} says of it:
 *       "Regardless of form, don't allow previous ld/st to move down".
 *   <li>C1 emits stores and fences in the order of the bytecodes. A fence is not among the {@code
 *       vmIntrinsics::preserves_state}, so {@code ValueNumberingVisitor::do_Intrinsic} forgets
 *       every earlier load there, and none is reused or taken out of a loop.
 *   <li>The interpreter runs one bytecode after another.
 * </ul>
 *
 * <p>Opaque accesses are specified to keep their order, and C2 gives them the same barrier. But
 * outside C2 an opaque store is a volatile one, which would put a full fence into every access.
 * {@code TurnsTest} races two threads through the code of each compiler.
 */
public final class Turn implements AutoCloseable {
  /**
   * How many operations the thread is inside, and so whether it is busy. Only that thread writes
   * it.
   */
  int depth;

  /** Whether the thread is in a step that a thread which takes over waits for. */
  boolean brief;

  final Thread thread = Thread.currentThread();

  /** Equal to {@link #thread}, or null while the turn is revoked. */
  @Nullable Thread holder = thread;

  private final Turns turns;

  Turn(Turns turns) {
    this.turns = turns;
  }

  /**
   * Starts an operation, in this turn if it belongs to the present thread. Otherwise the thread
   * takes over, and gets a new turn.
   *
   * @throws IllegalStateException if another thread is inside an operation, or there has been such
   *     a clash
   */
  @SuppressWarnings("ReferenceEquality")
  public Turn enter() {
    Turn turn = holder == Thread.currentThread() ? this : turns.takeOver();
    turn.depth++;
    try {
      turn.requireHeld();
    } catch (Throwable failure) {
      turn.depth--;
      throw failure;
    }
    return turn;
  }

  /**
   * Starts a short step that never clashes, unless it returns false because the turn is not this
   * thread's. In both cases {@link #endBrief} must follow.
   */
  @SuppressWarnings("ReferenceEquality")
  public boolean startBrief() {
    brief = true;
    VarHandle.acquireFence();
    return holder == thread;
  }

  public void endBrief() {
    try {
      VarHandle.acquireFence();
    } finally {
      brief = false;
    }
  }

  /** Whether the present thread may call {@link #startBrief}. */
  @SuppressWarnings("ReferenceEquality")
  public boolean isOfThisThread() {
    return thread == Thread.currentThread();
  }

  void requireHeld() {
    VarHandle.acquireFence();
    if (holder == null) {
      turns.regain(this);
    }
  }

  /**
   * Ends an operation. The fence keeps the compiler from doing so before its last loads and stores.
   */
  @Override
  public void close() {
    try {
      VarHandle.acquireFence();
    } finally {
      depth--;
    }
  }
}
