package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.files.Failpoint;
import io.libxac.testing.LoopDisk;
import java.io.File;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.io.TempDir;

/**
 * The bank and the serial model on nodes in real processes, while things go wrong. Whenever a
 * majority is left it must go on committing, and {@link Testimony} judges every answer at the end.
 * After each fault every node must {@linkplain ProcessCluster#heal heal}. {@code -Drounds=N} sets
 * how often each soak repeats its fault.
 */
class FaultsTest {
  private static final int ROUNDS = Integer.getInteger("rounds", 13);

  /** With the rest of the update, this is just within the limit of 16 MiB. */
  private static final int MOST_BYTES = 4070 * 4096;

  private static final List<Failpoint> MID_COMMIT =
      List.of(Failpoint.COMMIT_LATCHED, Failpoint.COMMIT_LOGGED, Failpoint.COMMIT_PUBLISHED);

  @TempDir Path root;
  private String test;

  @BeforeEach
  void noteName(TestInfo info) {
    test = info.getTestMethod().orElseThrow().getName();
  }

  private interface Fault {
    void strike(ProcessCluster cluster) throws IOException;
  }

  private void endure(int nodes, int rounds, Fault fault) throws IOException {
    try (ProcessCluster cluster = new ProcessCluster(root, nodes)) {
      endure(cluster, rounds, fault);
    }
  }

  private void endureOnDisks(LoopDisk.Kind kind, Fault fault) throws IOException {
    try (ProcessCluster cluster = new ProcessCluster(root, 3)) {
      cluster.mountDisks(kind);
      endure(cluster, ROUNDS, fault);
    }
  }

  private void endure(ProcessCluster cluster, int rounds, Fault fault) throws IOException {
    try {
      cluster.heal();
      for (int round = 0; round < rounds; round++) {
        Fixtures.pause(cluster.random.nextInt(300));
        fault.strike(cluster);
        System.out.println(test + " healed in " + cluster.heal());
      }
      cluster.audit();
    } catch (AssertionError e) {
      cluster.explain();
      throw e;
    }
  }

  private static void killLeaderInMidCommit(ProcessCluster cluster) {
    String leader = cluster.leader();
    cluster.killAt(leader, MID_COMMIT.get(cluster.random.nextInt(MID_COMMIT.size())));
    cluster.awaitProgress(cluster.others(List.of(leader)));
  }

  private static void isolate(ProcessCluster cluster, List<String> side) {
    cluster.network.isolate(side);
    cluster.awaitProgress(cluster.others(side));
  }

  @Test
  void twoNodesCarryOnWhenTheLeaderDiesInMidCommit() throws IOException {
    endure(3, 1, FaultsTest::killLeaderInMidCommit);
  }

  @Test
  @Tag("soak")
  void theLeaderIsCutOffAndTheNextDiesInMidCommit() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          isolate(cluster, List.of(cluster.leader()));
          cluster.network.heal();
          cluster.awaitProgress(cluster.members);
          killLeaderInMidCommit(cluster);
        });
  }

  @Test
  @Tag("soak")
  void theLeaderDiesInMidCommit() throws IOException {
    endure(3, ROUNDS, FaultsTest::killLeaderInMidCommit);
  }

  @Test
  @Tag("soak")
  void anyTwoOfFiveAreKilled() throws IOException {
    endure(
        5,
        ROUNDS,
        cluster -> {
          List<String> victims = cluster.minority();
          cluster.kill(victims);
          cluster.awaitProgress(cluster.others(victims));
        });
  }

  @Test
  @Tag("soak")
  void allAreKilledAtOnce() throws IOException {
    endure(3, ROUNDS, cluster -> cluster.kill(cluster.members));
  }

  @Test
  @Tag("soak")
  void nodesAreStoppedAndContinued() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          List<String> sleepers = cluster.minority();
          cluster.signal(sleepers, "STOP");
          cluster.awaitProgress(cluster.others(sleepers));
          if (cluster.random.nextBoolean()) { // The sleeper wakes with nobody to correct it.
            cluster.signal(cluster.others(sleepers), "STOP");
            cluster.signal(sleepers, "CONT");
            Fixtures.pause(2500);
          }
          cluster.signal(cluster.members, "CONT");
        });
  }

  @Test
  @Tag("soak")
  void linksAreCutAndSlowed() throws IOException {
    int[] round = {0};
    endure(
        3,
        ROUNDS,
        cluster -> {
          cluster.network.delayUpTo(cluster.random.nextInt(40));
          String leader = cluster.leader();
          List<String> followers = cluster.others(List.of(leader));
          switch (round[0]++ % 4) {
            case 0 -> isolate(cluster, cluster.minority());
            case 1 -> { // The leader is heard, but hears nothing.
              cluster.network.cut((from, to) -> to.equals(leader));
              cluster.awaitProgress(followers);
            }
            case 2 -> { // One follower reaches both of the others, which do not reach each other.
              cluster.network.cut((from, to) -> !List.of(from, to).contains(followers.get(0)));
              cluster.awaitProgress(followers.subList(0, 1));
            }
            default -> cluster.network.cut((from, to) -> true);
          }
          Fixtures.pause(cluster.random.nextInt(3000));
        });
  }

  /** The log is 64 KiB, which 400 commits outgrow. */
  @Test
  @Tag("soak")
  void nodesGetImagesWhileTheOthersCommitAndDieInstallingThem() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          List<String> behind = cluster.minority();
          cluster.kill(behind);
          String other = cluster.others(behind).get(0);
          long before = cluster.timestamp(other);
          Fixtures.await("the log is cut", () -> cluster.timestamp(other) > before + 400);
          cluster.startAndKillAtCommit(behind.get(0), 1 + cluster.random.nextInt(5));
        });
  }

  private static int largeBytes(ProcessCluster cluster) {
    return cluster.random.nextInt(3) == 0
        ? MOST_BYTES
        : cluster.random.nextInt(1 << 20, MOST_BYTES);
  }

  /** One node, two or all three. */
  private static List<String> anyOf(ProcessCluster cluster) {
    List<String> victims = new ArrayList<>(cluster.members);
    Collections.shuffle(victims, cluster.random);
    return victims.subList(0, 1 + cluster.random.nextInt(victims.size()));
  }

  @Test
  @Tag("soak")
  void nodesAreKilledUnderLargeEntries() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          cluster.startLargeUpdate(cluster.minority().get(0), largeBytes(cluster));
          Fixtures.pause(cluster.random.nextInt(1500));
          cluster.kill(anyOf(cluster));
        });
  }

  /** Whether the start of a large entry has shown in the open segment. */
  private static boolean isWriting(File group) {
    for (File segment : new File(group, "current").listFiles()) {
      if (segment.getName().startsWith("log_inprogress") && segment.length() > 1 << 20) {
        try (RandomAccessFile file = new RandomAccessFile(segment, "r")) {
          file.seek(1 << 17);
          return file.readLong() != 0;
        } catch (IOException renamedMeanwhile) {
          return false;
        }
      }
    }
    return false;
  }

  @Test
  @Tag("soak")
  void nodesAreKilledHalfwayThroughWritingAnEntry() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          String leader = cluster.leader();
          List<String> victims = anyOf(cluster);
          File watched = cluster.group(victims.contains(leader) ? leader : victims.get(0));
          cluster.startLargeUpdate(leader, largeBytes(cluster));
          cluster.killWhen(victims, 5, () -> isWriting(watched));
        });
  }

  /** Kills a follower until the log has left it behind, and returns it as it starts again. */
  private static String leaveBehind(ProcessCluster cluster) throws IOException {
    String leader = cluster.leader();
    String behind = cluster.others(List.of(leader)).get(cluster.random.nextInt(2));
    cluster.kill(List.of(behind));
    if (cluster.folder(leader).resolve(Teller.BULK).toFile().length() == 0) {
      cluster.startLargeUpdate(leader, MOST_BYTES);
    }
    Fixtures.await(
        "the log is cut", () -> Fixtures.lacksLog(cluster.group(behind), cluster.group(leader)));
    cluster.startMissing();
    return behind;
  }

  @Test
  @Tag("soak")
  void theSenderOrTheReceiverOfAnImageIsKilled() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          String behind = leaveBehind(cluster);
          String victim = cluster.random.nextInt(3) == 0 ? cluster.leader() : behind;
          Path incoming = new File(cluster.group(behind), "tmp").toPath();
          long bytes = cluster.random.nextInt(1, 12 << 20);
          assertThat(
                  cluster.killWhen(List.of(victim), 60, () -> Fixtures.bytesIn(incoming) > bytes))
              .as("an image came")
              .isTrue();
        });
  }

  @Test
  @Tag("soak")
  void aNodeIsKilledAsItsImageLands() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          String behind = leaveBehind(cluster);
          File marks = new File(cluster.group(behind), "sm");
          String before = Arrays.toString(marks.list());
          int lateMillis = cluster.random.nextBoolean() ? 0 : cluster.random.nextInt(200);
          BooleanSupplier landed =
              () -> {
                boolean changed = !before.equals(Arrays.toString(marks.list()));
                Fixtures.pause(changed ? lateMillis : 0);
                return changed;
              };
          assertThat(cluster.killWhen(List.of(behind), 60, landed)).as("an image came").isTrue();
        });
  }

  /** A fourth node joins and then any one is removed, by turns. */
  @Test
  @Tag("soak")
  void aNodeIsKilledWhileTheMembersChange() throws IOException {
    endure(
        3,
        ROUNDS,
        cluster -> {
          String leader = cluster.leader();
          List<String> nodes = new ArrayList<>(cluster.members);
          Collections.shuffle(nodes, cluster.random);
          String leaving = nodes.get(0);
          String asker = nodes.get(1).equals(leader) ? nodes.get(2) : nodes.get(1);
          boolean adds = nodes.size() == 3;
          String subject = adds ? cluster.startJoining() : leaving;
          if (!adds) {
            cluster.startRemoving(leaving, asker);
          }
          Fixtures.pause(cluster.random.nextInt(adds ? 1500 : 300));
          String other = nodes.get(nodes.size() - 1);
          cluster.kill(List.of(List.of(leader, subject, other).get(cluster.random.nextInt(3))));
          if (!adds) {
            cluster.finishRemoving(leaving, asker);
          }
        });
  }

  @Test
  @Tag("soak")
  void thePowerIsCut() throws IOException {
    endureOnDisks(LoopDisk.Kind.EXT4, cluster -> cluster.cutPower(anyOf(cluster)));
  }

  @Test
  @Tag("soak")
  void thePowerIsCutUnderLargeEntries() throws IOException {
    endureOnDisks(
        LoopDisk.Kind.XFS,
        cluster -> {
          cluster.startLargeUpdate(cluster.leader(), cluster.random.nextInt(1 << 20, 8 << 20));
          Fixtures.pause(cluster.random.nextInt(700));
          cluster.cutPower(anyOf(cluster));
        });
  }

  /** Keeps disks full until so many nodes have stopped, and then does as the manual says. */
  private static void fillDisks(ProcessCluster cluster, List<String> victims, int stops)
      throws IOException {
    Supplier<List<NodeStatus>> stopped =
        () ->
            victims.stream()
                .flatMap(name -> cluster.status(name).stream())
                .filter(status -> status.role() == NodeStatus.Role.STOPPED)
                .toList();
    Fixtures.await(
        "the nodes stop",
        () -> {
          victims.forEach(cluster::fill);
          return stopped.get().size() >= stops;
        });
    cluster.awaitProgress(cluster.others(victims));
    for (String name : victims) {
      cluster.free(name);
    }
    Fixtures.pause(1000); // Another may be about to say that it has stopped.
    for (NodeStatus status : stopped.get()) {
      assertThat(status.health().trouble()).containsAnyOf("No space left", "is full");
      cluster.kill(List.of(status.name()));
    }
  }

  @Test
  @Tag("soak")
  void oneDiskFills() throws IOException {
    endureOnDisks(LoopDisk.Kind.EXT4, cluster -> fillDisks(cluster, cluster.minority(), 1));
  }

  /** The last node may have nothing to write once the others have stopped. */
  @Test
  @Tag("soak")
  void everyDiskFills() throws IOException {
    endureOnDisks(LoopDisk.Kind.EXT4, cluster -> fillDisks(cluster, cluster.members, 2));
  }
}
