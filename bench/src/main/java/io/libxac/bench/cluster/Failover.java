package io.libxac.bench.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.replica.Node;
import io.libxac.replica.NodeStatus;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;

/**
 * Three processes commit, and the leader gets SIGKILL. A phase lasts from the signal to the end of
 * the first commit that began after it.
 */
public record Failover(int kills) implements Workload {
  public static final String PHASE = "failover";

  private record Commit(int node, long startNanos) {}

  @Override
  public void run(Stage stage) throws Exception {
    Path folder = stage.nextFolder();
    List<Integer> ports = Member.freePorts(Member.NODES);
    BlockingQueue<Commit> commits = new LinkedBlockingQueue<>();
    List<Process> nodes = new ArrayList<>();
    try {
      for (int node = 0; node < Member.NODES; node++) {
        nodes.add(start(folder, node, ports, commits));
      }
      for (int kill = 0; kill < kills; kill++) {
        for (int node = 0; node < Member.NODES; node++) {
          int wanted = node;
          long since = System.nanoTime();
          await(commits, commit -> commit.node() == wanted && commit.startNanos() > since);
        }
        Thread.sleep(500); // Lets the status files catch up.
        int leader = leader(folder);
        long killedNanos = System.nanoTime();
        nodes.get(leader).toHandle().destroyForcibly();
        nodes.get(leader).waitFor();
        long deadNanos = System.nanoTime();
        await(commits, commit -> commit.startNanos() > deadNanos);
        stage.record(PHASE, new Phase().ran(1, killedNanos));
        stage.barrier(); // Keeps each phase apart from the next.
        nodes.set(leader, start(folder, leader, ports, commits));
      }
    } finally {
      for (Process node : nodes) {
        node.destroyForcibly().waitFor();
      }
    }
  }

  static int leader(Path folder) {
    for (int node = 0; node < Member.NODES; node++) {
      if (Node.statusOf(folder.resolve(Member.name(node)))
          .filter(status -> status.role() == NodeStatus.Role.LEADER)
          .isPresent()) {
        return node;
      }
    }
    throw new IllegalStateException("no node leads");
  }

  private static void await(BlockingQueue<Commit> commits, Predicate<Commit> wanted)
      throws InterruptedException {
    long since = System.nanoTime();
    for (Commit commit = null; commit == null || !wanted.test(commit); ) {
      Check.that(System.nanoTime() - since < TimeUnit.MINUTES.toNanos(2), "a node commits nothing");
      commit = commits.poll(1, TimeUnit.SECONDS);
    }
  }

  /** Starts a node's JVM. */
  static Process launch(Class<?> main, List<Object> arguments) throws IOException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"));
    command.addAll(List.of("--enable-native-access=ALL-UNNAMED", Commits.QUIET_RATIS));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    arguments.forEach(argument -> command.add(argument.toString()));
    return new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start();
  }

  private static Process start(
      Path folder, int node, List<Integer> ports, BlockingQueue<Commit> commits)
      throws IOException {
    List<Object> arguments = new ArrayList<>(List.of(folder.resolve(Member.name(node)), node));
    arguments.addAll(ports);
    Process process = launch(Failover.class, arguments);
    new Thread(
            () ->
                process
                    .inputReader(UTF_8)
                    .lines()
                    .forEach(line -> commits.add(new Commit(node, Long.parseLong(line)))))
        .start();
    return process;
  }

  /** A node. After each commit it prints when that began, and it ends when nobody reads that. */
  public static void main(String[] arguments) throws InterruptedException {
    try {
      int node = Integer.parseInt(arguments[1]);
      List<Integer> ports = Arrays.stream(arguments).skip(2).map(Integer::valueOf).toList();
      Member member = new StoreMember(Path.of(arguments[0]), node, ports);
      while (!System.out.checkError()) {
        long start = System.nanoTime();
        member.commit(node);
        System.out.print(start + "\n");
        Thread.sleep(5);
      }
    } catch (RuntimeException e) {
      e.printStackTrace(System.err);
    } finally {
      Runtime.getRuntime().halt(1);
    }
  }
}
