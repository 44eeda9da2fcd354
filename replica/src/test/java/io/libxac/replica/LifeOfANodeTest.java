package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.replica.state.NodeFolder;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Nodes that stop, fall behind, come and go. */
class LifeOfANodeTest {
  private static final int LOG_BYTES = 64 << 10;
  private static final NodeOptions SHORT_LOG = LocalCluster.PATIENT.withLogBytes(LOG_BYTES);
  private static final Path DATA = Path.of("data.db");

  @TempDir Path root;

  /** Commits about 8 KiB so many times, and counts them in the first long. */
  private static void write(Store store, int commits) {
    MappedFile file = store.map(DATA, 1 << 20);
    for (int i = 0; i < commits; i++) {
      store.run(
          tx -> {
            long count = tx.memory(file).getLong(0) + 1;
            tx.memory(file).putLong(0, count);
            tx.memory(file).fill(4096 + count % 100 * 8192, 8192, (byte) count);
          });
    }
  }

  private static long count(Store store) {
    return store.read(store.map(DATA, 0), memory -> memory.getLong(0));
  }

  private static long raftBytes(Path folder) {
    try {
      long bytes = 0;
      for (Path file : NodeFolder.walk(folder.resolve("xac.node/raft"))) {
        bytes += file.toFile().isFile() ? file.toFile().length() : 0;
      }
      return bytes;
    } catch (IOException | UncheckedIOException deletedMeanwhile) {
      return Long.MAX_VALUE;
    }
  }

  @Test
  @Tag("soak")
  void aNodeThatIsFarBehindGetsAnImageUnderItsOpenTransactions() {
    try (LocalCluster cluster = new LocalCluster(root, SHORT_LOG, "a", "b", "c")) {
      Node leader = cluster.node(cluster.leader());
      String behind = cluster.follower();
      MappedFile old = leader.store().map(Path.of("again.db"), 50_000);
      leader.store().run(tx -> tx.memory(old).putLong(0, 1));
      write(cluster.store(behind), 1);
      cluster.stop(behind);
      leader.drop(Path.of("again.db"));
      leader.store().map(Path.of("again.db"), 10);
      write(leader.store(), 60);
      Fixtures.await(
          "the log is cut",
          () -> raftBytes(cluster.folder(leader.status().name())) < 2 * LOG_BYTES);

      Node back = cluster.start(behind);
      Store store = back.store();
      MappedFile file = back.locally(() -> store.map(DATA, 0));
      try (Transaction early = back.locally(store::beginQuery)) {
        long seen = early.memory(file).getLong(0);
        write(leader.store(), 10);
        write(store, 1);
        assertThat(seen).isIn(1L, 61L);
        assertThat(early.memory(file).getByte(4096 + 2 * 8192))
            .isEqualTo((byte) (seen == 1 ? 0 : 2));
      }
      assertThat(count(store)).isEqualTo(72);
      assertThat(store.stats().lastCommitTimestamp())
          .isEqualTo(leader.store().stats().lastCommitTimestamp());
      cluster.stopAndCompare("data.db", "again.db");
      assertThat(cluster.folder(behind).resolve("again.db")).hasSize(10);
      assertThat(cluster.folder(behind).resolve("xac.node/dropped/again.db")).hasSize(50_000);
    }
  }

  @Test
  void aNewNodeReachesTheSameVerdictOnAnUpdateThatBeganBeforeItsImage() {
    try (LocalCluster cluster = new LocalCluster(root, SHORT_LOG, "a")) {
      Store first = cluster.store("a");
      write(first, 1);
      MappedFile file = first.map(DATA, 0);
      try (Transaction loses = first.begin();
          Transaction wins = first.begin()) {
        loses.memory(file).putLong(64, loses.memory(file).getLong(0));
        wins.memory(file).putLong(128, wins.memory(file).getLong(192) + 5);
        write(first, 30);
        cluster.join("b");
        assertThatThrownBy(loses::commit).isInstanceOf(ConflictException.class);
        wins.commit();
      }
      write(cluster.store("b"), 1);
      assertThat(cluster.node("b").status().members()).hasSize(2);
      cluster.stopAndCompare("data.db");
    }
  }

  @Test
  @Tag("soak")
  void theWholeClusterCanBeReplacedOneNodeAtATime() {
    try (LocalCluster cluster = new LocalCluster(root, SHORT_LOG, "a", "b", "c")) {
      int commits = 0;
      for (String name : List.of("d", "e", "f")) {
        write(cluster.join(name).store(), 20);
        commits += 20;
        String leader = cluster.leader();
        String old = leader.compareTo("d") < 0 ? leader : cluster.nodes().get(0).status().name();
        Node.remove(old, cluster.peers, cluster.options);
        Fixtures.await(
            "the removed node stops",
            () -> cluster.node(old).status().role() == NodeStatus.Role.STOPPED);
        assertThatThrownBy(() -> count(cluster.store(old)))
            .isInstanceOf(UnavailableException.class)
            .hasMessageContaining("removed");
        cluster.stop(old);
        assertThat(count(cluster.store(name))).isEqualTo(commits);
      }
      assertThatThrownBy(() -> Node.remove("a", cluster.peers, cluster.options))
          .hasMessageContaining("no node named a");
      cluster.stop("e");
      assertThat(count(cluster.start("e").store())).isEqualTo(commits);
      assertThat(cluster.node("e").status().members())
          .extracting(NodeStatus.Member::name)
          .containsExactly("d", "e", "f");
      cluster.stopAndCompare("data.db");
    }
  }

  @Test
  @Tag("soak")
  void aNameThatJoinsAgainAtAnotherAddressIsToldSo() {
    try (LocalCluster cluster = new LocalCluster(root, SHORT_LOG, "a", "b", "c")) {
      String moved = cluster.follower();
      Node.remove(moved, cluster.peers, cluster.options);
      cluster.stop(moved);
      cluster.peers.putAll(Fixtures.loopback(moved));
      NodeOptions brief = SHORT_LOG.withTimeout(Duration.ofSeconds(4));
      assertThatThrownBy(() -> Node.join(root.resolve("moved"), moved, cluster.peers, brief))
          .isInstanceOf(UnavailableException.class)
          .hasMessageContaining("needs a new name");
    }
  }

  @Test
  @Tag("soak")
  void aNodeWhoseFolderWasLostStartsAgainEmpty() throws IOException {
    try (LocalCluster cluster = new LocalCluster(root, SHORT_LOG, "a", "b", "c")) {
      for (int commits : new int[] {1, 40}) {
        String lost = cluster.follower();
        write(cluster.store(lost), commits);
        long before = count(cluster.store(lost));
        cluster.stop(lost);
        FolderTrees.delete(cluster.folder(lost));
        assertThat(count(cluster.start(lost).store())).isEqualTo(before);
      }
      cluster.stopAndCompare("data.db");
    }
  }

  @Test
  @Tag("soak")
  void anUpdateAtTheLimitCommitsFromAFollower() {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b", "c")) {
      Store store = cluster.store(cluster.follower());
      MappedFile file = store.map(DATA, 16 << 20);
      store.run(tx -> tx.memory(file).fill(0, 4075 * 4096, (byte) 1));
      cluster.stopAndCompare("data.db");
      assertThat(cluster.folder("a").resolve(DATA)).binaryContent().startsWith(1, 1, 1);
    }
  }

  @Test
  void withNoMajorityCallsFailAndSayWhetherTheyMayHaveCommitted() {
    NodeOptions hasty = NodeOptions.defaults().withTimeout(Duration.ofMillis(300));
    Map<String, String> peers;
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b")) {
      write(cluster.store("a"), 1);
      peers = cluster.peers;
    }
    try (Node alone = Node.open(root.resolve("a"), "a", peers, hasty)) {
      Store store = alone.store();
      MappedFile file = alone.locally(() -> store.map(DATA, 0));
      assertThat(alone.locally(() -> count(store))).isEqualTo(1);
      assertThatThrownBy(() -> count(store)).isInstanceOf(UnavailableException.class);
      assertThatThrownBy(() -> store.run(tx -> tx.memory(file).putLong(0, 9)))
          .isInstanceOf(UnavailableException.class)
          .hasMessageContaining("in 300 ms; nothing was committed");
      assertThat(Node.statusOf(root.resolve("a")).orElseThrow().leader()).isNull();
    }
    assertThat(Node.statusOf(root.resolve("a"))).isEmpty();
  }
}
