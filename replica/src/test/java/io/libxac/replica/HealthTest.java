package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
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
        LoopDisk.shell("cat /dev/zero > \"$1/rest\"", disk.root()).exitCode();
        cluster.store("a").run(tx -> tx.memory(file).fill(0, 6 << 20, (byte) 1));
        Fixtures.await(
            "it stops", () -> cluster.node("c").status().role() == NodeStatus.Role.STOPPED);
        assertThat(cluster.node("c").status().health().trouble())
            .contains("could not write its log", "No space left");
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
