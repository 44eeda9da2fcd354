package io.libxac.cli;

import static io.libxac.cli.Demo.format;
import static io.libxac.cli.Demo.secondsSince;

import io.libxac.PlainFile;
import io.libxac.XacException;
import io.libxac.replica.Node;
import io.libxac.replica.NodeStatus;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;

/** {@code xac demo --nodes}: each worker is a node, with a copy of the bank in its own folder. */
final class ClusterDemo {
  private static final String HOST = "127.0.0.1";
  private static final long PATIENCE_SECONDS = 120;

  private final Path directory;
  private final int nodes;
  private final int threads;
  private final Streams streams;

  /** Every process that was started, the killed one too. */
  private final List<DemoProcess> started;

  private final List<DemoProcess> running = new ArrayList<>();
  private final List<String> addresses = new ArrayList<>();
  private int victim = -1;
  private long startNanos;

  ClusterDemo(Path directory, int nodes, int threads, List<DemoProcess> started, Streams streams) {
    this.directory = directory;
    this.nodes = nodes;
    this.threads = threads;
    this.started = started;
    this.streams = streams;
  }

  static String name(int node) {
    return Character.toString('a' + node);
  }

  private Path folder(int node) {
    return directory.resolve(name(node));
  }

  /** Says whether the audit passed. */
  boolean run(int seconds) throws IOException, InterruptedException {
    chooseAddresses();
    streams.println(
        format(
            "%d nodes of %d threads move money between %,d accounts, in %s",
            nodes, threads, Bank.ACCOUNTS, directory));
    for (int node = 0; node < nodes; node++) {
      running.add(launch(node));
    }
    for (DemoProcess worker : running) {
      worker.awaitReady();
    }
    startNanos = System.nanoTime();
    order(DemoWorker.START);
    work(seconds);
    killTheLeader();
    work(seconds);
    running.set(victim, launch(victim));
    running.get(victim).awaitReady();
    running.get(victim).order(DemoWorker.START);
    say("node " + name(victim) + " has restarted and caught up");
    work(seconds);
    order(DemoWorker.REST);
    order(DemoWorker.CATCH_UP);
    for (DemoProcess worker : running) {
      worker.stop();
    }
    for (DemoProcess worker : running) {
      worker.awaitExit(Main.DONE);
    }
    return audit();
  }

  /**
   * The ports are below those that the kernel hands out, so they stay free while a node is down.
   */
  private void chooseAddresses() throws IOException {
    for (int attempt = 0; addresses.size() < nodes; attempt++) {
      int port = ThreadLocalRandom.current().nextInt(10_000, 30_000);
      try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getAllByName(HOST)[0])) {
        if (!addresses.contains(HOST + ":" + probe.getLocalPort())) {
          addresses.add(HOST + ":" + port);
        }
      } catch (IOException inUse) {
        if (attempt > 100) {
          throw inUse;
        }
      }
    }
  }

  private DemoProcess launch(int node) throws IOException {
    DemoProcess worker =
        new DemoProcess(
            folder(node), node * threads, threads, nodes * threads, addresses, streams.err());
    started.add(worker);
    return worker;
  }

  private void order(int order) throws IOException, InterruptedException {
    for (DemoProcess worker : running) {
      worker.order(order);
    }
  }

  /** A third of the demo's time, and then for as long as some node has committed nothing in it. */
  private void work(int seconds) throws IOException, InterruptedException {
    List<DemoProcess> alive = running.stream().filter(DemoProcess::isAlive).toList();
    long[] before = alive.stream().mapToLong(DemoProcess::commits).toArray();
    Thread.sleep(seconds * 1000L / 3);
    await(
        "a commit on every node",
        () -> IntStream.range(0, before.length).allMatch(i -> alive.get(i).commits() > before[i]));
    StringBuilder line = new StringBuilder("commits:");
    for (int node = 0; node < nodes; node++) {
      line.append(format("  %s %,6d", name(node), acknowledged(node)));
    }
    say(line.toString());
  }

  private void killTheLeader() throws IOException, InterruptedException {
    await("a leader", () -> (victim = leader()) >= 0);
    running.get(victim).kill();
    say("killed the leader, node " + name(victim) + ", with " + DemoProcess.KILLER);
    int[] next = {-1};
    await("a new leader", () -> (next[0] = leader()) >= 0);
    say("node " + name(next[0]) + " leads");
  }

  /** The node that is alive and leads, or -1. */
  private int leader() {
    return IntStream.range(0, nodes)
        .filter(node -> running.get(node).isAlive())
        .filter(
            node ->
                Node.statusOf(folder(node))
                    .filter(status -> status.role() == NodeStatus.Role.LEADER)
                    .isPresent())
        .findAny()
        .orElse(-1);
  }

  private static void await(String what, BooleanSupplier condition) throws InterruptedException {
    long since = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (secondsSince(since) > PATIENCE_SECONDS) {
        throw new XacException("the demo waited in vain for " + what);
      }
      TimeUnit.MILLISECONDS.sleep(10);
    }
  }

  private void say(String line) throws IOException {
    streams.println(format("%6.1f s  %s", secondsSince(startNanos), line));
  }

  private long acknowledged(int node) {
    return IntStream.range(0, threads).mapToLong(thread -> acknowledged(node, thread)).sum();
  }

  private long acknowledged(int node, int thread) {
    boolean restarted = node == victim && started.size() > nodes;
    return started.get(node).commits(thread) + (restarted ? started.get(nodes).commits(thread) : 0);
  }

  private boolean audit() throws IOException {
    streams.println("stopped every node, and read its plain file:");
    boolean sound = true;
    for (int node = 0; node < nodes; node++) {
      Path file = folder(node).resolve(Bank.FILE);
      try (PlainFile bank = PlainFile.openReadOnly(file)) {
        long total = Bank.total(bank);
        long commits = 0;
        long lost = 0;
        for (int teller = 0; teller < nodes * threads; teller++) {
          long tally = bank.getLong(Bank.tally(teller));
          commits += tally;
          lost += Math.max(0, acknowledged(teller / threads, teller % threads) - tally);
        }
        boolean correct = total == Bank.ACCOUNTS * Bank.OPENING_BALANCE;
        streams.println(
            format(
                "  %s: %,d commits, %,d acknowledged and lost, total %,d: %s",
                name(node), commits, lost, total, correct ? "correct" : "WRONG"));
        sound &= correct && lost == 0;
      }
    }
    boolean same = true;
    for (int node = 1; node < nodes; node++) {
      same &= Files.mismatch(folder(0).resolve(Bank.FILE), folder(node).resolve(Bank.FILE)) < 0;
    }
    streams.println(same ? "the files agree, byte for byte" : "the files DIFFER");
    return sound && same;
  }
}
