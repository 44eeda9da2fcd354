package io.libxac.cli;

import static io.libxac.cli.Backlogs.ENTRIES;
import static io.libxac.cli.Backlogs.key;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Store;
import io.libxac.btree.CommitQueue;
import io.libxac.btree.LeasedMessage;
import io.libxac.cobtree.CobTreeMap;
import io.libxac.testing.Child;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A release's large tree and queue take on format 2 whole, and the release then refuses them. */
@Release.Needed
class ReleasedBacklogsTest {
  @TempDir Path folder;

  @ParameterizedTest
  @MethodSource(Release.ALL)
  void areDividedAndLeasedAfterACrash(Release release) throws InterruptedException {
    ReleasedProgram program = ReleasedProgram.compile(release, Backlogs.class, folder);
    ReleasedProgram.end(program.writeOnTheRelease(folder, "write"), false);
    try (Store store = Store.open(folder.resolve("store"))) {
      CobTreeMap tree = Backlogs.tree(store, folder);
      CommitQueue queue = Backlogs.queue(store, folder);
      tree.verify();
      LeasedMessage first = queue.lease(Duration.ofHours(1), Duration.ZERO);
      assertThat(first.message()).isEqualTo(key(0));
      queue.verify();
      store.run(
          tx -> {
            for (int i = ENTRIES; i < 2 * ENTRIES; i++) {
              tree.put(key(i), key(-i));
            }
            for (int i = 0; i < 2 * ENTRIES; i++) {
              assertThat(tree.get(key(i))).isEqualTo(key(-i));
            }
            for (int i = 1; i < ENTRIES; i++) {
              assertThat(queue.poll()).isEqualTo(key(i));
            }
            first.acknowledge();
          });
      assertThat(queue.size()).isZero();
      assertThat(tree.count()).isEqualTo(2 * ENTRIES);
      tree.verify();
      queue.verify();
    }
    Child refuser = program.writeOnTheRelease(folder, "open");
    ReleasedProgram.end(refuser, true);
    assertThat(String.join("\n", refuser.output()))
        .contains("cobtree: the tree has format version 2", "queue is a queue of format version 2");
  }
}
