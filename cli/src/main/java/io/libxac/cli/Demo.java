package io.libxac.cli;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.Transaction;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Help.Visibility;
import picocli.CommandLine.Option;

@Command(
    name = "demo",
    showDefaultValues = true,
    description = "Has several JVMs move money in one file, kills one, and audits the file.")
final class Demo extends Subcommand {
  private static final int STEPS = 6;

  @Option(names = "--processes", paramLabel = "N", description = "JVMs to start: 2 to 16.")
  private int processes = 3;

  @Option(
      names = "--nodes",
      paramLabel = "N",
      showDefaultValue = Visibility.NEVER,
      description = "Run a cluster of 3 to 7 nodes on loopback instead, and kill its leader.")
  private @Nullable Integer nodes;

  @Option(names = "--threads", paramLabel = "N", description = "Threads in each: 2 to 32.")
  private int threads = 4;

  @Option(names = "--seconds", paramLabel = "N", description = "How long to run: 1 to 3600.")
  private int seconds = 6;

  @Option(
      names = "--in",
      paramLabel = "FOLDER",
      description = "Where to put the demo's own folder, which is removed at the end.")
  private Path parent = Path.of(System.getProperty("java.io.tmpdir"));

  private final List<DemoProcess> workers = new CopyOnWriteArrayList<>();

  @Override
  int run(Streams streams) throws IOException, InterruptedException {
    checkRange("--processes", processes, 2, 16);
    checkRange("--threads", threads, 2, 32);
    checkRange("--seconds", seconds, 1, 3600);
    if (nodes != null) {
      checkRange("--nodes", nodes, 3, 7);
      Ratis.prepare();
    }
    Path directory = Files.createTempDirectory(parent, "xac-demo");
    Runtime.getRuntime().addShutdownHook(new Thread(() -> cleanUp(directory, streams)));
    try {
      if (nodes != null) {
        ClusterDemo demo = new ClusterDemo(directory, nodes, threads, workers, streams);
        return demo.run(seconds) ? Main.DONE : Main.DAMAGED;
      }
      openAccounts(directory, streams);
      return audit(directory, work(directory, streams), streams) ? Main.DONE : Main.DAMAGED;
    } finally {
      cleanUp(directory, streams);
    }
  }

  private static void checkRange(String option, int value, int least, int most) {
    if (value < least || value > most) {
      throw new IllegalArgumentException(
          option + " must be from " + least + " to " + most + ", not " + value);
    }
  }

  private int tellers() {
    return processes * threads;
  }

  private void openAccounts(Path directory, Streams streams) throws IOException {
    try (Store store = Bank.open(directory)) {
      MappedFile file = Bank.map(store, directory, tellers());
      store.run(tx -> Bank.openAccounts(tx.memory(file)));
      streams.println(
          format(
              "%,d accounts of %,d each in %s", Bank.ACCOUNTS, Bank.OPENING_BALANCE, file.path()));
    }
  }

  /** Runs the workers, kills the first half way, and returns the seconds that they ran. */
  private double work(Path directory, Streams streams) throws IOException, InterruptedException {
    streams.println(
        format(
            "%d JVMs of %d threads move money, %s; every commit is synced",
            processes,
            threads,
            Store.supportsMappedAccess()
                ? "by page faults and checked"
                : "by checked access alone"));
    for (int i = 0; i < processes; i++) {
      workers.add(
          new DemoProcess(directory, i * threads, threads, tellers(), List.of(), streams.err()));
    }
    for (DemoProcess worker : workers) {
      worker.awaitReady();
    }
    long startNanos = System.nanoTime();
    for (DemoProcess worker : workers) {
      worker.order(DemoWorker.START);
    }
    DemoProcess victim = workers.get(0);
    for (int step = 1; step <= STEPS; step++) {
      long dueNanos = startNanos + TimeUnit.SECONDS.toNanos(seconds) * step / STEPS;
      TimeUnit.NANOSECONDS.sleep(dueNanos - System.nanoTime());
      long commits = workers.stream().mapToLong(DemoProcess::commits).sum();
      streams.println(
          format("%6.1f s %,11d commits %,9d aborts", secondsSince(startNanos), commits, aborts()));
      if (step == STEPS / 2) {
        victim.kill();
        streams.println("         killed process " + victim.pid() + " with " + DemoProcess.KILLER);
      }
    }
    List<DemoProcess> survivors = workers.subList(1, processes);
    for (DemoProcess worker : survivors) {
      worker.stop();
    }
    double elapsedSeconds = secondsSince(startNanos);
    victim.awaitExit(DemoProcess.KILLED);
    for (DemoProcess worker : survivors) {
      worker.awaitExit(Main.DONE);
    }
    return elapsedSeconds;
  }

  private boolean audit(Path directory, double elapsedSeconds, Streams streams) throws IOException {
    long total;
    long commits = 0;
    long byFaults = 0;
    long lost = 0;
    try (Store store = Bank.open(directory)) {
      MappedFile file = Bank.map(store, directory, tellers());
      try (Transaction query = store.beginQuery()) {
        Memory bank = query.memory(file);
        total = Bank.total(bank);
        for (int teller = 0; teller < tellers(); teller++) {
          long tally = bank.getLong(Bank.tally(teller));
          commits += tally;
          byFaults += DemoWorker.usesFaults(teller) ? tally : 0;
          lost += Math.max(0, workers.get(teller / threads).commits(teller % threads) - tally);
        }
      }
    }
    long expected = Bank.ACCOUNTS * Bank.OPENING_BALANCE;
    streams.println("reopened the file:");
    streams.println(
        format(
            "  commits             %,d (%,d by page faults, %,d checked)",
            commits, byFaults, commits - byFaults));
    streams.println(format("  commits per second  %,.0f", commits / elapsedSeconds));
    streams.println(format("  aborts              %,d, each retried", aborts()));
    streams.println(format("  acknowledged, lost  %,d", lost));
    streams.println(
        format(
            "  total               %,d, expected %,d: %s",
            total, expected, total == expected ? "correct" : "WRONG"));
    return total == expected && lost == 0;
  }

  private long aborts() {
    return workers.stream().mapToLong(DemoProcess::aborts).sum();
  }

  static double secondsSince(long startNanos) {
    return (System.nanoTime() - startNanos) / 1e9;
  }

  @SuppressWarnings("AnnotateFormatMethod")
  static String format(String format, Object... arguments) {
    return String.format(Locale.ROOT, format, arguments);
  }

  /**
   * Runs at the end of the demo, and again as the JVM exits. After Ctrl-C, only the second call
   * happens.
   */
  private synchronized void cleanUp(Path directory, Streams streams) {
    workers.forEach(DemoProcess::kill);
    if (Files.exists(directory)) {
      try (Stream<Path> paths = Files.walk(directory)) {
        for (Path path : paths.sorted(Comparator.reverseOrder()).toList()) {
          Files.delete(path);
        }
      } catch (IOException e) {
        streams.err().println("xac: could not remove " + directory + ": " + e);
      }
    }
  }
}
