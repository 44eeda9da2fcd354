package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.files.Failpoint;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;

/** A {@link Teller} for each node, over a {@link Network}. They work until {@link #audit}. */
final class ProcessCluster implements AutoCloseable {
  private static final List<String> NAMES = List.of("a", "b", "c", "d", "e");

  /** It includes the start of the JVMs, on a machine that may be busy. */
  private static final long HEALING_MILLIS = 60_000;

  final Random random;
  final Network network = new Network(NAMES);
  final List<String> members;

  /**
   * The time from each mending of a fault, or start of the JVMs, until every node was healthy and
   * committing.
   */
  final LongSummaryStatistics healingMillis = new LongSummaryStatistics();

  private final Path root;
  private final Map<String, Child> running = new TreeMap<>();
  private final List<Child> everyChild = new ArrayList<>();

  ProcessCluster(Path root, int size) throws IOException {
    this.root = root;
    this.random = new Random(Seeds.next("FaultsTest"));
    this.members = new ArrayList<>(NAMES.subList(0, size));
  }

  Path folder(String name) {
    return root.resolve(name);
  }

  /** Starts every member that is not running, and waits until all are working. */
  void startAll() throws IOException {
    for (String name : members) {
      if (!running.containsKey(name)) {
        start(name, "open", "none:0");
      }
    }
    long started = System.nanoTime();
    awaitProgress(members);
    Fixtures.await(
        "all are healthy",
        () ->
            members.stream()
                .allMatch(
                    name ->
                        Node.statusOf(folder(name))
                            .filter(status -> status.health().trouble() == null)
                            .isPresent()));
    healingMillis.accept((System.nanoTime() - started) / 1_000_000);
    assertThat(healingMillis.getMax()).as("the longest healing, in ms").isLessThan(HEALING_MILLIS);
  }

  /** Has a node start an update of so many bytes, and does not wait for it. */
  void startLargeUpdate(String name, int bytes) {
    running.get(name).send(Teller.LARGE + bytes);
  }

  /** Starts a node, and kills it as soon as a condition holds, or after ten seconds. */
  void startAndKillWhen(String name, BooleanSupplier condition) throws IOException {
    start(name, "open", "none:0");
    for (long end = System.nanoTime() + 10_000_000_000L;
        !condition.getAsBoolean() && System.nanoTime() < end; ) {
      Fixtures.pause(1);
    }
    running.remove(name).kill();
  }

  /** Adds a node with an empty folder, and kills another while that is under way. */
  void joinAndKill(String victim) throws IOException {
    String name = NAMES.get(members.size());
    members.add(name);
    start(name, "join", "none:0");
    Fixtures.await("it has started", () -> Node.statusOf(folder(name)).isPresent());
    Fixtures.pause(random.nextInt(600));
    kill(List.of(victim));
  }

  /** Adds a node with an empty folder. */
  void join() throws IOException {
    members.add(NAMES.get(members.size()));
    start(members.get(members.size() - 1), "join", "none:0");
    awaitProgress(members);
  }

  private void start(String name, String how, String failpoint) throws IOException {
    List<Object> arguments = new ArrayList<>(List.of(folder(name), name, random.nextLong(), how));
    members.forEach(member -> arguments.add(member + "=" + network.address(member)));
    List<String> flags =
        List.of(
            "-Xmx512m",
            "-Dlibxac.test.failpoint=" + failpoint,
            network.hostsFlag(name, root.resolve(name + ".hosts")));
    running.put(name, Child.start(flags, Teller.class, arguments.toArray()));
    everyChild.add(running.get(name));
  }

  /** Waits until each of the nodes has committed more updates and answered more queries. */
  void awaitProgress(Collection<String> names) {
    order(names, "progress");
  }

  private void order(Collection<String> names, String order) {
    for (String name : names) {
      assertThat(running.get(name).isAlive()).as(() -> complaints(name)).isTrue();
      running.get(name).send(order);
    }
    names.forEach(name -> running.get(name).await("done " + order));
  }

  private String complaints(String name) {
    List<String> lines = running.get(name).output();
    return "node "
        + name
        + " is alive: "
        + lines.subList(Math.max(0, lines.size() - 40), lines.size());
  }

  /** The running node that leads in the latest term. */
  String leader() {
    Fixtures.await("a node leads", () -> findLeader().isPresent());
    return findLeader().orElseGet(this::leader);
  }

  private Optional<String> findLeader() {
    return running.keySet().stream()
        .flatMap(name -> Node.statusOf(folder(name)).stream())
        .filter(status -> status.role() == NodeStatus.Role.LEADER)
        .max(Comparator.comparing(NodeStatus::term))
        .map(NodeStatus::name);
  }

  long timestamp(String name) {
    return Node.statusOf(folder(name)).map(NodeStatus::timestamp).orElse(0L);
  }

  /** As many nodes as may fail, chosen at random. Half the time they include the leader. */
  List<String> minority() {
    List<String> chosen = others(List.of(leader()));
    Collections.shuffle(chosen, random);
    if (random.nextBoolean()) {
      chosen.add(0, others(chosen).get(0));
    }
    return chosen.subList(0, (members.size() - 1) / 2);
  }

  List<String> others(List<String> names) {
    List<String> others = new ArrayList<>(members);
    others.removeAll(names);
    return others;
  }

  /** One command sends every signal. */
  void signal(List<String> names, String signal) {
    List<String> command = new ArrayList<>(List.of("sh", "-c", "kill -" + signal + " $*", "sh"));
    names.forEach(name -> command.add(Long.toString(running.get(name).pid())));
    Child.run(command).succeed();
  }

  void kill(List<String> names) {
    signal(names, "KILL");
    names.forEach(this::awaitDeath);
  }

  /** Has a node die at a step of applying a committed entry, which it has not yet answered. */
  void killAt(String name, Failpoint step) {
    running.get(name).send(step + ":" + (1 + random.nextInt(5)));
    running.get(name).await("failpoint " + step);
    awaitDeath(name);
  }

  /** Starts a node, and has it die at one of the first commits that it makes to catch up. */
  void startAndKillAtCommit(String name, int commit) throws IOException {
    start(name, "open", Failpoint.COMMIT_PUBLISHED + ":" + commit);
    awaitDeath(name);
  }

  private void awaitDeath(String name) {
    assertThat(running.get(name).exitCode()).as(() -> complaints(name)).isEqualTo(137);
    running.remove(name);
  }

  /** Stops the running nodes, and checks their files and all that any of them was ever told. */
  void audit() throws IOException {
    List<String> alive = List.copyOf(running.keySet());
    order(alive, "rest");
    order(alive, "catch-up");
    order(alive, "catch-up"); // An update that timed out may have committed in the first round.
    running.values().forEach(child -> child.send("close"));
    running.values().forEach(Child::succeed);
    List<String> lines = everyChild.stream().flatMap(child -> child.output().stream()).toList();
    System.out.println(Testimony.check(lines, folder(alive.get(0))));
    System.out.println("healing, in ms: " + healingMillis);
    Fixtures.assertSameFiles(
        alive.stream().map(this::folder).toList(),
        Teller.CELLS,
        Teller.GROWING,
        Teller.JOURNAL,
        Teller.BULK,
        "xac.node/xac.state");
  }

  @Override
  public void close() throws IOException {
    everyChild.forEach(Child::kill);
    network.close();
  }
}
