package io.libxac.transactions;

import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Transaction;
import io.libxac.workspace.Workspace.Kind;
import java.util.BitSet;
import java.util.Collection;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Updates whose bodies run once, because they hold their files from before their snapshots.
 *
 * <p>Each takes all its files at once, and its thread waits for no other exclusive update until it
 * ends, in any store. So two of them cannot deadlock.
 */
public final class ExclusiveUpdates {
  /** An error may leave one here after it has ended. */
  private static final ThreadLocal<@Nullable KernelTransaction> RUNNING = new ThreadLocal<>();

  private ExclusiveUpdates() {}

  /** Whether the present thread has none, and so may wait for another's. */
  static boolean mayWait() {
    KernelTransaction running = RUNNING.get();
    return running == null || !running.holding;
  }

  static IllegalStateException refusedWait() {
    return new IllegalStateException(
        "a thread that is inside an exclusive update cannot wait for one, its own included, to let go of a file;"
            + " name all the files in one exclusive update, and write or grow them through its transaction");
  }

  /** Runs the body in an exclusive update, or nested in the thread's if that has the files. */
  public static <T extends @Nullable Object> T run(
      Transactions transactions, Collection<MappedFile> named, Function<Transaction, T> body) {
    BitSet files = new BitSet();
    for (MappedFile file : named) {
      files.set(transactions.dataFile(Objects.requireNonNull(file, "file")).id());
    }
    if (files.isEmpty()) {
      throw new IllegalArgumentException("an exclusive update must name at least one file");
    }
    ThreadBinding binding = transactions.binding();
    KernelTransaction outer = transactions.bound(binding);
    if (outer != null && outer.start == Start.EXCLUSIVE) {
      named.forEach(outer.context::dataFile);
      return binding.runNested(outer.nest(false), body);
    }
    if (outer != null) {
      throw new IllegalStateException(
          "an exclusive update cannot start inside an ordinary transaction, which may run again");
    }
    if (!mayWait()) {
      throw refusedWait();
    }
    KernelTransaction txn = transactions.newTransaction(Kind.UPDATE, Start.EXCLUSIVE, null);
    txn.files = files;
    try {
      RUNNING.set(txn);
      T result = binding.runOutermost(txn, txn, body);
      if (txn.phase != Phase.COMMITTED) {
        throw new ConflictException("the exclusive update was made to give way, and rolled back");
      }
      return result;
    } finally {
      try {
        RUNNING.remove();
      } catch (StackOverflowError harmless) {
        // The caller must not take this for the update's failure.
      }
    }
  }
}
