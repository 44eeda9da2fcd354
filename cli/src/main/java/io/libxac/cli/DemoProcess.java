package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Store;
import io.libxac.XacException;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** The demo's handle on one {@link DemoWorker}, with the latest figures that it reported. */
final class DemoProcess {
  private static final boolean WINDOWS = File.separatorChar == '\\';

  /** How {@link #kill} ends a process, and the exit code that it leaves. */
  static final String KILLER = WINDOWS ? "TerminateProcess" : "SIGKILL";

  static final int KILLED = WINDOWS ? 1 : 128 + 9;

  private static final long PATIENCE_SECONDS = 120;

  private final Process process;
  private final Thread reader;

  /** Gets a permit when the worker is ready, when it has obeyed an order, and when it ends. */
  private final Semaphore ready = new Semaphore(0);

  /** The aborts, then each thread's acknowledged commits. */
  private volatile long[] report;

  /** With the addresses of a cluster, the worker is one of its nodes. */
  DemoProcess(
      Path directory,
      int firstTeller,
      int threads,
      int tellers,
      List<String> addresses,
      PrintStream err)
      throws IOException {
    report = new long[1 + threads];
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-Dlibxac.platform=" + (Store.supportsMappedAccess() ? "linux" : "portable"),
                "-XX:-UsePerfData",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                DemoWorker.class.getName(),
                directory.toString(),
                Integer.toString(firstTeller),
                Integer.toString(threads),
                Integer.toString(tellers)));
    command.addAll(addresses);
    process = new ProcessBuilder(command).redirectErrorStream(true).start();
    reader = new Thread(() -> readReports(err));
    reader.setDaemon(true);
    reader.start();
  }

  private void readReports(PrintStream err) {
    try (BufferedReader lines = process.inputReader(UTF_8)) {
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        if (line.startsWith(DemoWorker.REPORT)) {
          report = Arrays.stream(line.split(" ")).skip(1).mapToLong(Long::parseLong).toArray();
        } else if (line.equals(DemoWorker.READY)) {
          ready.release();
        } else {
          err.println("process " + pid() + ": " + line);
        }
      }
    } catch (IOException e) {
      err.println("process " + pid() + ": " + e.getMessage());
    } finally {
      ready.release();
    }
  }

  long pid() {
    return process.pid();
  }

  long aborts() {
    return report[0];
  }

  long commits(int thread) {
    return report[1 + thread];
  }

  long commits() {
    return Arrays.stream(report).skip(1).sum();
  }

  void awaitReady() throws InterruptedException {
    if (!ready.tryAcquire(PATIENCE_SECONDS, TimeUnit.SECONDS) || !process.isAlive()) {
      throw new XacException("process " + pid() + " does not answer");
    }
  }

  boolean isAlive() {
    return process.isAlive();
  }

  /** Waits until the worker has obeyed. */
  void order(int order) throws IOException, InterruptedException {
    process.getOutputStream().write(order);
    process.getOutputStream().flush();
    awaitReady();
  }

  void stop() throws IOException {
    process.getOutputStream().close();
  }

  /** Kills the process, and waits until it is gone. */
  void kill() {
    process.toHandle().destroyForcibly();
    process.onExit().join();
  }

  /** Waits for the end of the process and for its last report. */
  void awaitExit(int expectedCode) throws InterruptedException {
    if (!process.waitFor(PATIENCE_SECONDS, TimeUnit.SECONDS)) {
      throw new XacException("process " + pid() + " did not stop");
    }
    reader.join();
    if (process.exitValue() != expectedCode) {
      throw new XacException("process " + pid() + " ended with code " + process.exitValue());
    }
  }
}
