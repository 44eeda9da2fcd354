package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assumptions.assumeThat;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Xac;
import io.libxac.XacException;
import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What happens to folders that are used again, and to a program that names files plainly. */
class MistakesTest {
  private static final Path DATA = Path.of("data.db");

  @TempDir Path root;

  private static void add(Store store, long offset) {
    MappedFile file = store.map(DATA, 4096);
    store.run(tx -> tx.memory(file).addLong(offset, 1));
  }

  /**
   * Both clusters grow from one node, so all their entries are of term 1 and Raft sees no
   * difference between the logs.
   */
  @Test
  void aFolderFromAnEarlierClusterStopsItsNode() throws IOException {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a")) {
      cluster.join("old");
      add(cluster.store("old"), 0);
      cluster.close();
      Path kept = Files.move(cluster.folder("old"), root.resolve("kept"));
      NodeFolder.deleteTree(cluster.folder("a"));

      String address = cluster.peers.remove("old");
      cluster.start("a").awaitReady(Fixtures.PATIENCE);
      cluster.join("b");
      cluster.peers.put("old", address);
      Node.join(cluster.folder("old"), "old", cluster.peers, cluster.options).close();
      for (int i = 0; i < 10; i++) {
        add(cluster.store("a"), 64);
      }
      assumeThat(cluster.node("a").status().term()).isEqualTo(1);

      try (Node old = Node.open(kept, "old", cluster.peers, cluster.options)) {
        assertThatThrownBy(() -> add(old.store(), 0))
            .isInstanceOf(XacException.class)
            .hasMessageContaining("come from different clusters");
        assertThat(old.status().role()).isEqualTo(NodeStatus.Role.STOPPED);
      }
      Store store = cluster.store("b");
      long written = store.read(store.map(DATA, 0), memory -> memory.getLong(0));
      assertThat(written).isZero();
    }
  }

  @Test
  void aNodeThatWasRemovedWhileDownIsNotTakenToHaveJoined() {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a")) {
      cluster.join("b");
      cluster.join("c").awaitReady(Fixtures.PATIENCE);
      cluster.stop("c");
      Node.remove("c", cluster.peers, cluster.options);
      assertThatThrownBy(() -> Node.join(cluster.folder("c"), "c", cluster.peers, cluster.options))
          .hasMessageContaining("joins again with an empty folder");
    }
  }

  @Test
  void theThesisCallsUnmapAFileByItsPlainName() {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a")) {
      Xac.xInit(cluster.store("a"));
      try {
        Xac.xMmap(DATA, 4096);
        Xac.xMunmap(DATA);
        assertThatThrownBy(() -> Xac.xMunmap(DATA)).hasMessageContaining("has not mapped");
      } finally {
        Xac.xShutdown();
      }
    }
  }
}
