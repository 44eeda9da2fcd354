package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Store;
import io.libxac.Transaction;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A structure that caches, shared on every node. */
class SharedOnNodesTest {
  @TempDir Path root;

  /** Each increment goes to another page, so that only the cached count links two of them. */
  private static final class Tally {
    final Memory memory;
    int count;

    Tally(Region region, boolean mapped) {
      if (mapped) {
        region.address();
      }
      memory = region.memory();
      while (memory.getLong(count * 4096L) != 0) {
        count++;
      }
    }

    int next() {
      memory.putLong(count * 4096L, 1);
      return count++;
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void isSerializableAndKeepsItsObjectAfterItsOwnCommits(boolean mapped) {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b", "c")) {
      AtomicInteger builds = new AtomicInteger();
      List<Store> stores = cluster.nodes().stream().map(Node::store).toList();
      List<MappedFile> files =
          stores.stream().map(store -> store.map(Path.of("tally"), 1 << 20)).toList();
      List<Shared<Tally>> tallies =
          IntStream.range(0, 3)
              .mapToObj(
                  i ->
                      stores
                          .get(i)
                          .share(
                              files.get(i),
                              Sharing.of(
                                  region -> {
                                    builds.incrementAndGet();
                                    return new Tally(region, mapped);
                                  })))
              .toList();
      for (int i = 0; i < 10; i++) {
        assertThat(tallies.get(1).update(Tally::next)).isEqualTo(i);
        assertThat((int) tallies.get(1).query(tally -> tally.count)).isEqualTo(i + 1);
      }
      assertThat(builds).hasValue(3);

      MappedFile copy = stores.get(0).map(Path.of("copy"), 8);
      try (Transaction tx = stores.get(0).begin()) {
        int seen = tx.call(joined -> tallies.get(0).query(tally -> tally.count));
        tx.memory(copy).putInt(0, seen);
        stores.get(2).run(other -> other.memory(files.get(2)).putLong(1 << 19, 5));
        assertThatThrownBy(tx::commit).isInstanceOf(ConflictException.class);
      }

      ExecutorService threads = Executors.newFixedThreadPool(6);
      List<CompletableFuture<Integer>> numbers =
          IntStream.range(0, 60)
              .mapToObj(
                  i ->
                      CompletableFuture.supplyAsync(
                          () -> tallies.get(i % 3).update(Tally::next), threads))
              .toList();
      assertThat(numbers.stream().map(CompletableFuture::join))
          .containsExactlyInAnyOrderElementsOf(IntStream.range(10, 70).boxed().toList());
      threads.shutdown();
      tallies.forEach(shared -> assertThat((int) shared.query(tally -> tally.count)).isEqualTo(70));
    }
  }
}
