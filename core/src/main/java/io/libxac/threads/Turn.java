package io.libxac.threads;

import java.lang.invoke.VarHandle;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One thread's right to use a transaction or a plain file. Every operation goes like this:
 *
 * <pre>{@code Turn turn = turns.mine(); boolean wasBusy = turn.busy; try { turn.start(); ...
 * turn.finish(); } finally { turn.busy = wasBusy; } }</pre>
 *
 * <p>That needs no atomic instruction, because a thread that takes over does the synchronizing for
 * both threads, as {@link Turns} explains. The flag is cleared by a plain store, which no stack
 * overflow can prevent.
 *
 * <p>It does need the machine code to keep the order of the source: set the flag, load the holder,
 * do the work, clear the flag. The processor may then reorder them as it likes, on x86-64 or
 * aarch64, because the other thread's {@code membarrier} puts a full fence between two of this
 * thread's instructions. If that falls after the flag is set, the other thread sees the flag. If it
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
      T result = operation.get();
      finish();
      return result;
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
    VarHandle.acquireFence();
    if (holder == null) {
      turns.regain(this);
    }
  }

  /**
   * Keeps the compiler from clearing the flag before the operation's last loads and stores. One
   * that ends with {@link Lifetime#checkAfterAccess} has the same fence already.
   */
  public void finish() {
    VarHandle.acquireFence();
  }
}
