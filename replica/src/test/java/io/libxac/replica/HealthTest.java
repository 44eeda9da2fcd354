package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.CommitUnknownException;
import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.replica.state.NodeFolder;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a cluster says of itself, and what it refuses to do to itself. */
class HealthTest {
  private static final NodeOptions BRIEF =
      NodeOptions.defaults().withTimeout(Duration.ofSeconds(6));

  @TempDir Path root;

  private static void add(Store store) {
    MappedFile file = store.map(Path.of("count"), 8);
    store.run(tx -> tx.memory(file).addLong(0, 1));
  }

  @Test
  void aLeaderHandsOverALiveMajorityIsKeptAndALoneNodeSaysSo() throws Exception {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b", "c")) {
      String first = cluster.leader();
      Fixtures.await(
          "all are healthy",
          () ->
              cluster.nodes().stream().allMatch(node -> node.status().health().trouble() == null));
      cluster.stop(first);
      assertThat(cluster.nodes())
          .as("a leader as soon as the old one has closed")
          .anyMatch(node -> node.status().role() == NodeStatus.Role.LEADER);

      String live = cluster.follower();
      assertThatThrownBy(() -> Node.remove(live, cluster.peers, BRIEF))
          .isInstanceOf(IllegalArgumentException.class)
          .hasMessageContaining("nothing was changed");
      add(cluster.store(live));

      Node last = cluster.node(cluster.leader());
      last.registerMBean("last");
      cluster.stop(live);
      Fixtures.await("it has trouble", () -> last.status().health().trouble() != null);
      ObjectName bean = new ObjectName("io.libxac:type=Node,name=\"last\"");
      assertThat(ManagementFactory.getPlatformMBeanServer().getAttribute(bean, "Healthy"))
          .isEqualTo(false);
      Fixtures.await(
          "its file says so",
          () ->
              Node.statusOf(cluster.folder(last.status().name())).orElseThrow().health().trouble()
                  != null);
      assertThatThrownBy(() -> last.awaitReady(Duration.ofMillis(100)))
          .isInstanceOf(UnavailableException.class);
      last.close();
      assertThat(last.status().health().trouble()).contains("closed");
      assertThat(ManagementFactory.getPlatformMBeanServer().isRegistered(bean)).isFalse();
      assertThatThrownBy(() -> last.registerMBean("last")).hasMessageContaining("closed");
    }
  }

  private static long lagOf(String member, Node node) {
    return node.status().members().stream()
        .filter(known -> known.name().equals(member))
        .findAny()
        .orElseThrow()
        .lag();
  }

  /** A file where the leader's image has to go stands for a disk with no room for it. */
  @Test
  void aFollowerThatCannotGetItsImageSaysSoAndHealsOnceItCan() throws Exception {
    NodeOptions shortLog = LocalCluster.PATIENT.withLogBytes(64 << 10);
    try (LocalCluster cluster = new LocalCluster(root, shortLog, "a", "b", "c")) {
      Node leader = cluster.node(cluster.leader());
      String name = cluster.follower();
      cluster.stop(name);
      MappedFile file = leader.store().map(Path.of("big"), 24 << 20);
      for (int commit = 0; commit < 40; commit++) {
        leader.store().run(tx -> tx.memory(file).fill(0, 20_000, (byte) 1));
      }
      assertThat(lagOf(name, leader)).isGreaterThanOrEqualTo(40);

      Path group = NodeFolder.list(cluster.folder(name).resolve("xac.node/raft")).get(0);
      Node behind = cluster.start(name);
      Path obstacle = Files.createFile(group.resolve("tmp"));
      behind.registerMBean("behind");
      ObjectName bean = new ObjectName("io.libxac:type=Node,name=\"behind\"");
      Fixtures.await(
          "it says why",
          () -> {
            String trouble = behind.status().health().trouble();
            assertThat(trouble).isNotNull();
            return trouble.contains("could not receive a snapshot");
          });
      MBeanServer beans = ManagementFactory.getPlatformMBeanServer();
      assertThat((Long) beans.getAttribute(bean, "Lag")).isGreaterThanOrEqualTo(40);
      assertThat(beans.getAttribute(bean, "Trouble")).isNotNull();

      Files.deleteIfExists(obstacle);
      behind.awaitReady(Fixtures.PATIENCE);
      assertThat(behind.status().health().trouble()).isNull();
      assertThat(behind.status().health().snapshotTotalBytes()).isZero();
      assertThat(Fixtures.bytesIn(group.resolve("tmp"))).isZero();
      cluster.stopAndCompare("big");
    }
  }

  @Test
  void aStatusThatIsOldOrFollowsALongerOneIsReadTruly() throws IOException {
    Files.createDirectories(root.resolve("xac.node"));
    NodeStatus status = new NodeStatus("a", NodeStatus.Role.LEADER, "a", 1, 1, 0, List.of());
    try (StatusFile file = new StatusFile(root)) {
      for (String trouble : List.of("é".repeat(50), "!" + "é".repeat(50))) {
        file.write(status.with(new NodeStatus.Health(trouble, 0, 0, 0)));
        assertThat(Node.statusOf(root).orElseThrow().health().trouble()).isEqualTo(trouble);
        file.write(status.with(new NodeStatus.Health(null, 1, 2, 3)));
        assertThat(Node.statusOf(root).orElseThrow().health().snapshotTotalBytes()).isEqualTo(3);
      }
      Fixtures.pause(1100);
      assertThat(Node.statusOf(root).orElseThrow().health().trouble()).contains("not reported");
    }
  }

  @Test
  void aNodeWhoseLogHasLostAnAcknowledgedEntryDoesNotOpen() throws IOException {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a")) {
      add(cluster.store("a"));
      cluster.stop("a");
      Path segment =
          NodeFolder.walk(cluster.folder("a")).stream()
              .filter(path -> path.toString().contains("log_inprogress"))
              .findAny()
              .orElseThrow();
      byte[] whole = Files.readAllBytes(segment);
      Files.write(segment, Arrays.copyOf(Arrays.copyOf(whole, whole.length - 20), 1 << 16));
      assertThatThrownBy(() -> cluster.start("a"))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContainingAll("was synced up to", segment.toString(), "join it again");
      Files.write(segment, whole);
      for (Path lost : List.of(segment.getParent(), segment.resolveSibling("raft-meta"))) {
        Files.move(lost, root.resolve("aside"));
        assertThatThrownBy(() -> cluster.start("a"))
            .isInstanceOf(CorruptStoreException.class)
            .hasMessageContaining("join it again");
        Files.move(root.resolve("aside"), lost);
      }
      add(cluster.start("a").store());
    }
  }

  @Test
  @Tag("soak")
  void aNodeWhoseLogCannotBeWrittenStopsWithTheCause() throws IOException {
    try (LoopDisk disk = LoopDisk.create(root, LoopDisk.Kind.values()[0]).narrow()) {
      Files.createSymbolicLink(root.resolve("c"), Files.createDirectory(disk.root().resolve("c")));
      try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b", "c")) {
        MappedFile file = cluster.store("a").map(Path.of("big"), 6 << 20);
        cluster.node("c").awaitReady(Fixtures.PATIENCE);
        Node full = cluster.node("c");
        MappedFile own = full.store().map(Path.of("big"), 0);
        LoopDisk.shell("cat /dev/zero > \"$1/rest\"", disk.root()).exitCode();
        // The others commit this, and the node may stop before or after it hears of that.
        Throwable unknown =
            catchThrowable(() -> full.store().run(tx -> tx.memory(own).fill(0, 6 << 20, (byte) 1)));
        cluster.store("a").run(tx -> tx.memory(file).putLong(0, 1));
        Fixtures.await(
            "it stops", () -> cluster.node("c").status().role() == NodeStatus.Role.STOPPED);
        assertThat(cluster.node("c").status().health().trouble())
            .contains("could not write its log", "No space left");
        if (unknown == null) {
          assertThatThrownBy(() -> full.locally(() -> full.store().read(own, m -> m.getLong(0))))
              .hasMessageContaining("No space left");
        } else {
          assertThat(unknown).isInstanceOf(CommitUnknownException.class);
        }
        assertThatThrownBy(() -> full.awaitReady(Fixtures.PATIENCE))
            .hasMessageContaining("No space left");
        Files.delete(disk.root().resolve("rest"));
        Files.deleteIfExists(disk.root().resolve("filler"));
        catchThrowable(() -> cluster.stop("c"));
        cluster.start("c").awaitReady(Fixtures.PATIENCE);
        add(cluster.store("c"));
        cluster.stopAndCompare("big", "count");
      }
    }
  }
}
