package io.libxac.replica;

import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.files.Failpoint;
import io.libxac.testing.Child;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.LoopDisk;
import io.libxac.testing.Seeds;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** A {@link Teller} for each node, over a {@link Network}. They work until {@link #audit}. */
final class ProcessCluster implements AutoCloseable {
  private static final List<String> NAMES = List.of("a", "b", "c", "d", "e");

  /** From when the fault is over and every node is open, on a machine that may be busy. */
  private static final long HEALING_MILLIS = 60_000;

  final Random random;
  final Network network = new Network(NAMES);
  final List<String> members;

  private final Path root;
  private final Map<String, Child> running = new TreeMap<>();
  private final Set<String> joining = new HashSet<>();
  private final Map<String, LoopDisk> disks = new TreeMap<>();
  private final List<Child> everyChild = new ArrayList<>();

  ProcessCluster(Path root, int size) throws IOException {
    this.root = root;
    this.random = new Random(Seeds.next("FaultsTest"));
    this.members = new ArrayList<>(NAMES.subList(0, size));
  }

  /** Gives each node a file system of its own. */
  void mountDisks(LoopDisk.Kind kind) throws IOException {
    for (String name : members) {
      disks.put(name, LoopDisk.create(Files.createDirectory(root.resolve("disk-" + name)), kind));
    }
  }

  Path folder(String name) {
    return (disks.containsKey(name) ? disks.get(name).root() : root).resolve(name);
  }

  /** The folder of a node's Raft group. */
  File group(String name) {
    return folder(name).resolve("xac.node/raft").toFile().listFiles()[0];
  }

  /**
   * Mends the network, and starts every member that is not running. With no other help, each must
   * then commit, answer queries and be healthy within the stated time. Says how long that took.
   */
  String heal() throws IOException {
    long started = System.nanoTime();
    network.heal();
    List<String> cold = others(List.copyOf(running.keySet()));
    startMissing();
    members.stream().filter(name -> !joining.contains(name)).forEach(this::awaitOpen);
    long opened = System.nanoTime();
    awaitProgress(cold);
    awaitProgress(members);
    Fixtures.await(
        "all are healthy, and agree on the members",
        () -> members.stream().allMatch(name -> status(name).filter(this::isWell).isPresent()));
    joining.clear();
    long millis = (System.nanoTime() - opened) / 1_000_000;
    assertThat(millis).as("the time to heal, in ms").isLessThan(HEALING_MILLIS);
    return millis + " ms, after " + (opened - started) / 1_000_000 + " ms for JVMs to start";
  }

  private void awaitOpen(String name) {
    if (!running.get(name).output().contains(Teller.OPENED)) {
      running.get(name).await(Teller.OPENED);
    }
  }

  private boolean isWell(NodeStatus status) {
    return status.health().trouble() == null
        && Set.copyOf(members)
            .equals(status.members().stream().map(NodeStatus.Member::name).collect(toSet()));
  }

  void startMissing() throws IOException {
    for (String name : members) {
      if (!running.containsKey(name)) {
        running.values().stream().filter(Child::isAlive).forEach(child -> child.send("doze"));
        start(name, "none:0");
      }
    }
  }

  Optional<NodeStatus> status(String name) {
    return Node.statusOf(folder(name));
  }

  /** Has a node start an update of so many bytes, and does not wait for it. */
  void startLargeUpdate(String name, int bytes) {
    running.get(name).send(Teller.LARGE + bytes);
  }

  /** Kills nodes as soon as a condition holds, or after some seconds. Says whether it held. */
  boolean killWhen(List<String> names, int seconds, BooleanSupplier condition) {
    long end = System.nanoTime() + seconds * 1_000_000_000L;
    boolean held;
    while (!(held = condition.getAsBoolean()) && System.nanoTime() < end) {
      LockSupport.parkNanos(200_000);
    }
    kill(names);
    return held;
  }

  /** Starts a node with an empty folder, and returns its name once it is about to ask to join. */
  String startJoining() throws IOException {
    String name = NAMES.stream().filter(free -> !members.contains(free)).findFirst().orElseThrow();
    members.add(name);
    joining.add(name);
    start(name, "none:0");
    Fixtures.await("it has started", () -> status(name).isPresent());
    return name;
  }

  /** Has one node remove another, and does not wait for that. */
  void startRemoving(String name, String by) {
    running.get(by).send(Teller.REMOVE + name);
  }

  void finishRemoving(String name, String by) throws IOException {
    running.get(by).await("done " + Teller.REMOVE);
    if (running.containsKey(name)) {
      kill(List.of(name));
    }
    members.remove(name);
    FolderTrees.delete(folder(name));
  }

  /** Kills nodes, and loses all that had not reached their disks. */
  void cutPower(List<String> names) throws IOException {
    kill(names);
    for (String name : names) {
      disks.get(name).cutPower();
    }
  }

  /** Takes whatever room a node's disk has now. */
  void fill(String name) {
    LoopDisk.shell("cat /dev/zero >> \"$1/rest\"", disks.get(name).root()).exitCode();
  }

  void free(String name) throws IOException {
    Files.delete(disks.get(name).root().resolve("rest"));
  }

  private void start(String name, String failpoint) throws IOException {
    String how = joining.contains(name) ? "join" : "open";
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
    names.forEach(
        name ->
            ProcessHandle.of(running.get(name).pid()).ifPresent(ProcessHandle::destroyForcibly));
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
    start(name, Failpoint.COMMIT_PUBLISHED + ":" + commit);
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
    Path identifiers = Files.write(root.resolve("identifiers"), Testimony.identifiers(lines()));
    order(alive, Teller.ABOUT + identifiers);
    running.values().forEach(child -> child.send("close"));
    running.values().forEach(Child::succeed);
    System.out.println(Testimony.check(lines(), folder(alive.get(0))));
    System.out.println(
        lines().stream().filter(line -> line.contains("dropping an unfinished")).count()
            + " torn entries dropped");
    Fixtures.assertSameFiles(
        alive.stream().map(this::folder).toList(),
        Teller.CELLS,
        Teller.GROWING,
        Teller.JOURNAL,
        Teller.BULK,
        "xac.node/xac.state");
  }

  private List<String> lines() {
    return everyChild.stream().flatMap(child -> child.output().stream()).toList();
  }

  /** Prints how the nodes are, and the last that each has logged. */
  void explain() {
    for (String name : members) {
      System.out.println(name + ": " + status(name));
      List<String> output = running.containsKey(name) ? running.get(name).output() : List.of();
      List<String> logged =
          output.stream().filter(line -> !line.matches("[a-z-]+ -?[0-9].*")).toList();
      logged.subList(Math.max(0, logged.size() - 60), logged.size()).forEach(System.out::println);
    }
  }

  @Override
  public void close() throws IOException {
    everyChild.forEach(Child::kill);
    network.close();
    disks.values().forEach(LoopDisk::close);
  }
}
