package io.libxac.cli;

import com.google.gson.GsonBuilder;
import io.libxac.Stats;
import io.libxac.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.LocalTime;
import java.time.ZoneId;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * {@code xac stat --watch}. It has the store open only while another process does. Otherwise it
 * would put off the last close, and refuse a program that restarts with other options.
 */
final class StatWatch {
  private static final long LOOK_NANOS = 50_000_000;
  private static final int LINES_PER_HEADING = 20;
  private static final String ROW = "%-8s %10s %9s %9s %9s %9s %5s %9s %10s %9s %7s %7s %12s";

  private final Path directory;
  private final Streams streams;
  private final boolean json;
  private final long intervalNanos;
  private final long count;
  private long lines;

  StatWatch(Path directory, Streams streams, boolean json, long intervalNanos, long count) {
    this.directory = directory;
    this.streams = streams;
    this.json = json;
    this.intervalNanos = intervalNanos;
    this.count = count;
  }

  void run(Supplier<Store> opener) throws IOException, InterruptedException {
    while (true) {
      try (Store store = opener.get()) {
        follow(store);
      }
      if (lines == count) {
        return;
      }
      streams.err().println("xac: no other process has the store open; waiting for one");
      do {
        TimeUnit.NANOSECONDS.sleep(4 * LOOK_NANOS);
      } while (Files.notExists(directory.resolve("xac.control"))); // The last close deletes it.
    }
  }

  /** Prints lines until there are enough, or the other processes have gone. */
  private void follow(Store store) throws IOException, InterruptedException {
    Stats before = store.stats();
    long beforeNanos = System.nanoTime();
    for (Stats now = before; now.processes() > 1 && lines < count; ) {
      TimeUnit.NANOSECONDS.sleep(
          Math.min(LOOK_NANOS, intervalNanos - (System.nanoTime() - beforeNanos)));
      now = store.stats();
      long nanos = System.nanoTime();
      if (nanos - beforeNanos >= intervalNanos) {
        print(store, before, now, (nanos - beforeNanos) / 1e9);
        before = now;
        beforeNanos = nanos;
      }
    }
  }

  private void print(Store store, Stats before, Stats now, double seconds) throws IOException {
    double commits = (now.commits() - before.commits()) / seconds;
    double aborts = (now.aborts() - before.aborts()) / seconds;
    double faults = (now.pageFaults() - before.pageFaults()) / seconds;
    double reruns = (now.reruns() - before.reruns()) / seconds;
    if (json) {
      Map<String, Object> all = StatCommand.fields(directory, store, now);
      all.put("seconds", seconds);
      all.put("commitsPerSecond", commits);
      all.put("abortsPerSecond", aborts);
      all.put("pageFaultsPerSecond", faults);
      all.put("rerunsPerSecond", reruns);
      streams.println(new GsonBuilder().disableHtmlEscaping().create().toJson(all));
    } else {
      if (lines % LINES_PER_HEADING == 0) {
        streams.println(
            ROW.formatted(
                "time",
                "commits/s",
                "aborts/s",
                "pool MiB",
                "log MiB",
                "processes",
                "live",
                "oldest ms",
                "faults/s",
                "reruns/s",
                "turn %",
                "sync %",
                "checkpoint %"));
      }
      streams.println(
          ROW.formatted(
              String.format(Locale.ROOT, "%tT", LocalTime.now(ZoneId.systemDefault())),
              tenths(commits),
              tenths(aborts),
              tenths(now.poolBytes() / 0x1p20),
              tenths(now.logBytes() / 0x1p20),
              now.processes(),
              now.liveTransactions().size(),
              now.liveTransactions().isEmpty() ? 0 : now.liveTransactions().get(0).age().toMillis(),
              tenths(faults),
              tenths(reruns),
              share(before.turnWait(), now.turnWait(), seconds),
              share(before.syncWait(), now.syncWait(), seconds),
              share(before.checkpointWait(), now.checkpointWait(), seconds)));
    }
    if (!json && now.backgroundFailures() > (lines == 0 ? 0 : before.backgroundFailures())) {
      streams.println("failures: " + StatCommand.failures(now));
    }
    lines++;
  }

  /** As a percentage of one thread's time. */
  private static String share(Duration before, Duration now, double seconds) {
    return String.format(Locale.ROOT, "%.0f", now.minus(before).toNanos() / 1e7 / seconds);
  }

  private static String tenths(double value) {
    return String.format(Locale.ROOT, "%.1f", value);
  }
}
