package io.libxac;

import io.libxac.shim.Shim;
import io.libxac.testing.Child;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** A process that commits to a {@link Ledger} and prints each acknowledgement. */
final class LedgerWorker {
  /** What the process does once it has the store open. */
  enum Job {
    /** Two writers, until it is killed. */
    RUN,
    /** One writer, and every other thing that a running process does, for a few rounds. */
    TOUR,
    /** One round, and then it closes the store. */
    CLOSE
  }

  private static final int TOUR_ROUNDS = 12;

  /** Starting JVMs is most of what the crash tests cost. */
  private static final List<String> QUICK_START =
      List.of(
          "-XX:+IgnoreUnrecognizedVMOptions",
          "-XX:+UnlockDiagnosticVMOptions",
          "-XX:-BytecodeVerificationRemote",
          "-Djna.platform.library.path=");

  private LedgerWorker() {}

  static Child start(List<String> flags, Path root, Options options, Job job, int writer) {
    List<String> all = Stream.concat(QUICK_START.stream(), flags.stream()).toList();
    return Child.start(
        all, LedgerWorker.class, root, options.durability(), options.policy(), job, writer);
  }

  public static void main(String[] arguments) {
    Thread.setDefaultUncaughtExceptionHandler(LedgerWorker::fail);
    Path root = Path.of(arguments[0]);
    Options options =
        Ledger.options(Durability.valueOf(arguments[1]))
            .withPolicy(ConflictPolicy.valueOf(arguments[2]));
    Job job = Job.valueOf(arguments[3]);
    int writer = Integer.parseInt(arguments[4]);
    Shim.load();
    System.out.println("opening");
    try (Store store = Store.open(Ledger.storeFolder(root), options)) {
      Ledger ledger = new Ledger(store, root);
      System.out.println("opened");
      switch (job) {
        case RUN -> {
          new Thread(() -> run(ledger, writer + 1)).start();
          run(ledger, writer);
        }
        case TOUR -> tour(store, root, () -> round(ledger, writer));
        case CLOSE -> round(ledger, writer);
      }
    }
  }

  private static void fail(Thread thread, Throwable problem) {
    System.out.println("failed in " + thread.getName());
    problem.printStackTrace(System.out);
    Runtime.getRuntime().halt(1);
  }

  private static void run(Ledger ledger, int writer) {
    ProcessHandle parent = ProcessHandle.current().parent().orElseThrow();
    while (parent.isAlive()) {
      round(ledger, writer);
    }
  }

  private static void round(Ledger ledger, int writer) {
    ledger.round(writer, n -> System.out.println("ack " + writer + " " + n));
  }

  private static void watchBriefly(Store store) {
    try {
      store.await(tx -> null, Duration.ofMillis(1));
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  static Path extraFile(Path root, int round) {
    return root.resolve("extra" + round);
  }

  static void tour(Store store, Path root, Runnable commits) {
    for (int round = 1; round <= TOUR_ROUNDS; round++) {
      commits.run();
      watchBriefly(store);
      int pages = 256 << Math.min(round, 4); // Enough to outgrow the pool each time.
      MappedFile extra = store.map(extraFile(root, round), (long) pages * Ledger.PAGE);
      int[] attempts = {0};
      store.run(
          tx -> {
            if (attempts[0]++ < 6) {
              ((Txn) tx).runner.workspace.fail(); // It will ask for priority in the end.
              tx.memory(extra).putLong(0, 1);
              return;
            }
            for (long page = 0; page < pages; page++) {
              tx.memory(extra).putLong(page * Ledger.PAGE, 1);
            }
          });
    }
  }
}
