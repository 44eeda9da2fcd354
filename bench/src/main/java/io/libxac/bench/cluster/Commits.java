package io.libxac.bench.cluster;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/**
 * Three JVMs, each with a node and a server of bare Ratis. The two clusters take turns, so they
 * share the compiler's work on Ratis and the machine's moods.
 */
public record Commits(List<Integer> ports, int warmUps, int rounds, int millis)
    implements Workload {
  public static final String OURS = "libxac";
  public static final String BARE = "ratis";
  public static final String QUERY_ON_LEADER = "linearizable, on the leader";
  public static final String QUERY_ON_FOLLOWER = "linearizable, on a follower";
  public static final String QUERY_LOCALLY = "local, on a follower";
  public static final String QUERY_ALONE = "a store on one machine";

  static final String QUIET_RATIS = "-Dorg.slf4j.simpleLogger.defaultLogLevel=error";

  /** Who writes. */
  public enum Load {
    ON_LEADER("1 writer on the leader"),
    ON_FOLLOWER("1 writer on a follower"),
    EVERYWHERE(StoreMember.WRITERS + " writers on all nodes");

    public final String title;

    Load(String title) {
      this.title = title;
    }
  }

  public Commits(int warmUps, int rounds, int millis) {
    this(Member.freePorts(2 * Member.NODES), warmUps, rounds, millis);
  }

  public static int entryBytes() {
    return StoreMember.entryBytes();
  }

  public static String phase(Load load, String side) {
    return load + " " + side;
  }

  @Override
  public int processes() {
    return Member.NODES;
  }

  /** On a few cores, three optimizing compilers would take much of the machine for minutes. */
  @Override
  public List<String> jvmFlags() {
    return List.of("-Xms512m", "-Xmx512m", "-XX:TieredStopAtLevel=1", QUIET_RATIS);
  }

  @Override
  public void run(Stage stage) throws Exception {
    Path shared = stage.nextFolder();
    Path own = shared.resolve(Member.name(stage.process()));
    StoreMember ours =
        new StoreMember(own.resolve(OURS), stage.process(), ports.subList(0, Member.NODES));
    stage.barrier();
    Member bare =
        new RatisMember(
            own.resolve(BARE),
            stage.process(),
            ports.subList(Member.NODES, ports.size()),
            entryBytes());
    Side[] sides = {new Side(OURS, ours, stage), new Side(BARE, bare, stage)};
    List<Side> order = new ArrayList<>(List.of(sides));
    stage.warmingUp(true);
    for (Side side : sides) { // Many writers warm the code sooner than one does.
      side.write(Load.EVERYWHERE, warmUps * millis);
    }
    stage.repeat(
        warmUps,
        rounds,
        () -> {
          for (Load load : Load.values()) {
            for (Side side : order) {
              side.write(load, millis);
            }
          }
          Collections.reverse(order); // Whoever follows the many writers pays for their leavings.
        });
    try (Store alone = Store.open(own.resolve("alone"))) {
      MappedFile file = alone.map(own.resolve("alone.db"), 4096);
      stage.repeat(1, 3, () -> query(sides[0], ours, alone, file));
    }
    for (Side side : sides) {
      side.check(shared);
    }
  }

  private void query(Side side, StoreMember ours, Store alone, MappedFile aloneFile)
      throws Exception {
    Store store = ours.node.store();
    long count = store.read(ours.file, memory -> memory.getLong(0));
    Loop.Operation read =
        n -> Check.equal(count, store.read(ours.file, memory -> memory.getLong(0)), "a count");
    Loop.Operation readLocally =
        n ->
            Check.equal(
                count,
                ours.node.locally(() -> store.read(ours.file, memory -> memory.getLong(0))),
                "a count");
    Loop.Operation readAlone =
        n -> Check.equal(0, alone.read(aloneFile, memory -> memory.getLong(0)), "a zero");
    Loop slow = Loop.lasting(millis / 3, 1);
    Loop fast = Loop.lasting(millis / 3, 256);
    side.measure(QUERY_ON_LEADER, slow, side.isChosen(Load.ON_LEADER) ? List.of(read) : List.of());
    boolean follows = side.isChosen(Load.ON_FOLLOWER);
    side.measure(QUERY_ON_FOLLOWER, slow, follows ? List.of(read) : List.of());
    side.measure(QUERY_LOCALLY, fast, follows ? List.of(readLocally) : List.of());
    side.measure(QUERY_ALONE, fast, follows ? List.of(readAlone) : List.of());
  }

  /** One of the two clusters, as one process sees it. */
  private static final class Side {
    private final String name;
    private final Member member;
    private final Stage stage;
    private long commits;

    Side(String name, Member member, Stage stage) {
      this.name = name;
      this.member = member;
      this.stage = stage;
    }

    /** Whether this is the process that has the lone writer. Every process must ask. */
    boolean isChosen(Load load) throws Exception {
      boolean leads = member.leads();
      int firstFollower = stage.anyone(leads && stage.process() == 0) ? 1 : 0;
      return load == Load.ON_LEADER ? leads : stage.process() == firstFollower;
    }

    void write(Load load, int millis) throws Exception {
      boolean chosen = isChosen(load);
      List<Loop.Operation> writers = new ArrayList<>();
      for (int writer = stage.process(); writer < StoreMember.WRITERS; writer += Member.NODES) {
        int own = writer;
        if (load == Load.EVERYWHERE || (chosen && writers.isEmpty())) {
          writers.add(n -> member.commit(own));
        }
      }
      commits += measure(phase(load, name), Loop.lasting(millis, 1), writers);
    }

    long measure(String title, Loop loop, List<Loop.Operation> operations) throws Exception {
      stage.barrier();
      Phase phase = operations.isEmpty() ? new Phase() : loop.run(operations);
      stage.record(title, phase);
      stage.barrier();
      return phase.operations();
    }

    /** Every node must have applied each commit of every process once. */
    void check(Path shared) throws Exception {
      Files.writeString(shared.resolve(name + stage.process()), Long.toString(commits));
      stage.barrier();
      long expected = 0;
      for (int node = 0; node < Member.NODES; node++) {
        expected += Long.parseLong(Files.readString(shared.resolve(name + node)));
      }
      Check.equal(expected, member.applied(expected), "commits applied by " + name);
      stage.barrier();
    }
  }
}
