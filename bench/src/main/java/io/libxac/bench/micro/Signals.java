package io.libxac.bench.micro;

import com.sun.jna.Native;
import com.sun.jna.Pointer;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.bench.harness.Check;
import java.nio.file.Path;

/**
 * Counts the SIGSEGVs that windows take, which the kernel's counts of page faults leave out. One
 * handler runs before the library's and one after it, and the count is what only the first sees.
 */
public final class Signals {
  static {
    Native.register("barefault");
  }

  private Signals() {}

  /**
   * Call this once, before the process opens a store. It makes a store in the folder, and checks
   * that a first touch there is counted.
   */
  public static void install(Path folder) {
    Check.equal(0, countPassedOn(), "installing the second handler");
    Options options = Options.defaults().withDurability(Durability.NONDURABLE);
    try (Store store = Store.open(folder.resolve("signals"), options)) {
      MappedFile file = store.map(folder.resolve("signals.db"), Long.BYTES);
      try (Transaction tx = store.begin()) {
        Pointer first =
            new Pointer(tx.window(file).address()); // The agent does not see its stores.
        Check.equal(0, countArrivals(), "installing the first handler");
        long before = taken();
        first.setLong(0, 1);
        Check.equal(1, taken() - before, "signals for a first touch");
      }
    }
  }

  /** Only the difference between two calls has a meaning. */
  public static long taken() {
    return signalsKept();
  }

  private static native int countPassedOn();

  private static native int countArrivals();

  private static native long signalsKept();
}
