package io.libxac.replica;

import io.libxac.files.Failpoint;
import io.libxac.testing.LoopDisk;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The bank and the serial model on nodes in real processes, while things go wrong. Whenever a
 * majority is left it must go on committing, and {@link Testimony} judges every answer at the end.
 * {@code -Drounds=N} sets how often each soak repeats its fault.
 */
class FaultsTest {
  private static final int ROUNDS = Integer.getInteger("rounds", 3);
  private static final List<Failpoint> MID_COMMIT =
      List.of(Failpoint.COMMIT_LATCHED, Failpoint.COMMIT_LOGGED, Failpoint.COMMIT_PUBLISHED);

  @TempDir Path root;

  private interface Fault {
    void strike(ProcessCluster cluster) throws IOException;
  }

  private void endure(int nodes, int rounds, Fault fault) throws IOException {
    try (ProcessCluster cluster = new ProcessCluster(root, nodes)) {
      for (int round = 0; round < rounds; round++) {
        cluster.network.heal();
        cluster.startAll();
        Fixtures.pause(cluster.random.nextInt(300));
        fault.strike(cluster);
      }
      cluster.network.heal();
      cluster.startAll();
      cluster.audit();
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
    try (ProcessCluster cluster = new ProcessCluster(root, 3)) {
      cluster.startAll();
      killLeaderInMidCommit(cluster);
      cluster.audit();
    }
  }

  @Test
  @Tag("soak")
  void theLeaderIsCutOffAndTheNextDiesInMidCommit() throws IOException {
    endure(
        3,
        1,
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
    endure(3, 2 * ROUNDS, FaultsTest::killLeaderInMidCommit);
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
        2 * ROUNDS,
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
        4 * ROUNDS,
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

  @Test
  @Tag("soak")
  void emptyNodesJoinWhileTheOthersCommit() throws IOException {
    endure(
        3,
        2,
        cluster -> {
          Fixtures.await("the log is cut", () -> cluster.timestamp("a") > 400);
          cluster.join();
          killLeaderInMidCommit(cluster);
        });
  }

  @Test
  @Tag("soak")
  void nodesAreKilledUnderLargeEntries() throws IOException {
    endure(
        3,
        2 * ROUNDS,
        cluster -> {
          cluster.startLargeUpdate(
              cluster.leader(),
              1 << (20 + cluster.random.nextInt(4)) | (cluster.random.nextBoolean() ? 7 << 20 : 0));
          Fixtures.pause(cluster.random.nextInt(400));
          cluster.kill(
              cluster.random.nextBoolean()
                  ? cluster.minority()
                  : cluster.others(cluster.minority()));
        });
  }

  @Test
  @Tag("soak")
  void nodesAreKilledWhileAnImageTravelsOrLands() throws IOException {
    endure(
        3,
        2 * ROUNDS,
        cluster -> {
          String leader = cluster.leader();
          String behind = cluster.others(List.of(leader)).get(0);
          cluster.kill(List.of(behind));
          cluster.startLargeUpdate(leader, 15 << 20);
          long before = cluster.timestamp(leader);
          Fixtures.await("the log is cut", () -> cluster.timestamp(leader) > before + 600);
          File group = cluster.folder(behind).resolve("xac.node/raft").toFile().listFiles()[0];
          File watched = new File(group, cluster.random.nextBoolean() ? "tmp" : "sm");
          String names = Arrays.toString(watched.list());
          cluster.startAndKillWhen(
              behind,
              () ->
                  watched.list() != null
                      && watched.list().length > 0
                      && !names.equals(Arrays.toString(watched.list())));
        });
  }

  @Test
  @Tag("soak")
  void aMemberIsKilledWhileAnotherJoins() throws IOException {
    endure(3, 2, cluster -> cluster.joinAndKill(cluster.minority().get(0)));
  }

  @Test
  @Tag("soak")
  void thePowerIsCut() throws IOException {
    try (LoopDisk disk = LoopDisk.create(root, LoopDisk.Kind.values()[0])) {
      root = disk.root();
      endure(
          3,
          ROUNDS,
          cluster -> {
            cluster.kill(cluster.members);
            disk.cutPower();
          });
    }
  }
}
