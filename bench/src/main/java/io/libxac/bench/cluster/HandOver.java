package io.libxac.bench.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.MappedFile;
import io.libxac.XacException;
import io.libxac.bench.harness.Check;
import io.libxac.replica.Node;
import io.libxac.replica.NodeOptions;
import io.libxac.replica.NodeStatus;
import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Three processes commit, and the leader is closed or removed. It prints the longest gap between
 * two commits of either node that stays. The argument is how many times to do each.
 */
public final class HandOver {
  private static final long WATCH_MILLIS = 2000;

  private final Path root;
  private final List<Integer> ports = Member.freePorts(Member.NODES);
  private final List<Writer> writers = new ArrayList<>();

  /** A node's process, the time of its last commit, and its longest gap. */
  private record Writer(Process process, AtomicLong lastNanos, AtomicLong gapNanos) {
    void note(long nanos) {
      gapNanos.accumulateAndGet(nanos - lastNanos.getAndSet(nanos), Math::max);
    }
  }

  private HandOver(Path root) {
    this.root = root;
  }

  public static void main(String[] arguments) throws IOException, InterruptedException {
    if (arguments.length > 1) {
      serve(arguments);
      return;
    }
    System.setProperty("org.slf4j.simpleLogger.defaultLogLevel", "error");
    HandOver run = new HandOver(Files.createTempDirectory("hand-over"));
    try {
      run.measure(arguments.length == 0 ? 10 : Integer.parseInt(arguments[0]));
    } finally {
      for (Writer writer : run.writers) {
        writer.process().destroyForcibly().waitFor();
      }
      NodeFolder.deleteTree(run.root);
    }
  }

  private void measure(int rounds) throws IOException, InterruptedException {
    for (int node = 0; node < Member.NODES; node++) {
      writers.add(start(node, false));
    }
    for (boolean removes : List.of(false, true)) {
      List<Long> gaps = new ArrayList<>();
      for (int round = 0; round < rounds; round++) {
        gaps.add(longestGapMillis(removes));
      }
      System.out.println(
          (removes ? "removed" : "closed") + ", in ms: " + gaps.stream().sorted().toList());
    }
  }

  private long longestGapMillis(boolean removes) throws IOException, InterruptedException {
    awaitCommits(writers);
    Thread.sleep(WATCH_MILLIS);
    int leader = Failover.leader(root);
    List<Writer> staying = new ArrayList<>(writers);
    Process leaving = staying.remove(leader).process();
    staying.forEach(writer -> writer.gapNanos().set(0));
    if (removes) {
      Node.remove(Member.name(leader), Member.peers(ports), NodeOptions.defaults());
    }
    leaving.getOutputStream().close();
    leaving.waitFor();
    Thread.sleep(WATCH_MILLIS);
    awaitCommits(staying);
    long gap = Math.max(staying.get(0).gapNanos().get(), staying.get(1).gapNanos().get());
    if (removes) {
      NodeFolder.deleteTree(root.resolve(Member.name(leader)));
    }
    writers.set(leader, start(leader, removes));
    return TimeUnit.NANOSECONDS.toMillis(gap);
  }

  private static void awaitCommits(List<Writer> writers) throws InterruptedException {
    long since = System.nanoTime();
    while (writers.stream().anyMatch(writer -> writer.lastNanos().get() - since < 0)) {
      Check.that(System.nanoTime() - since < TimeUnit.MINUTES.toNanos(1), "a node commits nothing");
      Thread.sleep(10);
    }
  }

  private Writer start(int node, boolean joins) throws IOException {
    List<Object> arguments = new ArrayList<>(List.of(root.resolve(Member.name(node)), node, joins));
    arguments.addAll(ports);
    Process process = Failover.launch(HandOver.class, arguments);
    Writer writer = new Writer(process, new AtomicLong(System.nanoTime()), new AtomicLong());
    new Thread(() -> process.inputReader(UTF_8).lines().map(Long::valueOf).forEach(writer::note))
        .start();
    return writer;
  }

  /** A node. It prints when each commit ends, and closes when its input does. */
  private static void serve(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0]);
    String name = Member.name(Integer.parseInt(arguments[1]));
    Map<String, String> peers =
        Member.peers(Arrays.stream(arguments).skip(3).map(Integer::valueOf).toList());
    try (Node node =
        Boolean.parseBoolean(arguments[2])
            ? Node.join(folder, name, peers, NodeOptions.defaults())
            : Node.open(folder, name, peers)) {
      node.awaitReady(Duration.ofMinutes(1));
      new Thread(() -> commit(node)).start();
      System.in.readAllBytes();
    }
    Runtime.getRuntime().halt(0);
  }

  private static void commit(Node node) {
    try {
      MappedFile file = node.store().map(Path.of("count.db"), Long.BYTES);
      while (true) {
        node.store().run(tx -> tx.memory(file).addLong(0, 1));
        System.out.print(System.nanoTime() + "\n");
        Thread.sleep(2);
      }
    } catch (IllegalStateException | InterruptedException closed) {
      // The round is over for this node.
    } catch (XacException e) {
      if (node.status().role() != NodeStatus.Role.STOPPED) {
        throw e;
      }
    }
  }
}
