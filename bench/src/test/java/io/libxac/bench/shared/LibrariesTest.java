package io.libxac.bench.shared;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Store;
import io.libxac.testing.Crew;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Libraries that cache, unchanged, in two processes with a kill. */
class LibrariesTest {
  @TempDir Path folder;

  @Test
  void mvStore() throws Exception {
    Crew.check(Maps.class, folder, 25, () -> new Maps(folder));
    try (MVStore alone =
        new MVStore.Builder().fileName(folder.resolve("data").toString()).readOnly().open()) {
      assertThat(alone.openMap("4")).hasSize(25);
    }
  }

  @Test
  void lucene() throws Exception {
    Crew.check(Index.class, folder, 8, () -> new Index(folder));
  }

  /** With no retention, MVStore reuses its space at once, and truncates its file. */
  @Test
  void mvStoreMayShrinkItsFile() throws Exception {
    try (Maps map = new Maps(folder)) {
      map.shared.run(
          mv -> {
            mv.setRetentionTime(0);
            mv.setVersionsToKeep(0);
            mv.openMap("big").put(1, new byte[1 << 20]);
            mv.commit();
          });
      map.shared.run(
          mv -> {
            mv.removeMap("big");
            mv.commit();
          });
      for (int i = 0; i < 50; i++) {
        map.add(0, i);
      }
      map.shared.run(
          mv -> {
            mv.compactFile(1000);
            mv.commit();
          });
      assertThat((long) map.shared.query(mv -> mv.getFileStore().size())).isLessThan(1 << 20);
    }
    try (Maps map = new Maps(folder)) {
      assertThat(map.count(0)).isEqualTo(50);
    }
  }

  static final class Maps implements Crew.Structure {
    final Store store;
    final Shared<MVStore> shared;

    Maps(Path folder) {
      store = Store.open(folder.resolve("store"));
      shared =
          store.share(
              store.map(folder.resolve("data"), 0),
              Sharing.of(region -> ChannelPath.open(region.channel()))
                  .onDiscard(MVStore::closeImmediately));
    }

    public static void main(String[] arguments) throws Exception {
      Crew.work(new Maps(Path.of(arguments[0])), arguments);
    }

    @Override
    public void add(int worker, int number) {
      shared.run(
          mv -> {
            mv.openMap("" + worker).put(number, "entry " + number);
            mv.<String, Integer>openMap("totals").merge("" + worker, 1, Integer::sum);
            mv.commit();
          });
    }

    @Override
    public int count(int worker) {
      return shared.query(
          mv -> {
            if (!mv.hasMap("" + worker)) {
              return 0;
            }
            MVMap<Integer, String> own = mv.openMap("" + worker);
            assertThat(own.get(own.size() - 1)).isEqualTo("entry " + (own.size() - 1));
            assertThat(mv.openMap("totals").get("" + worker)).isEqualTo(own.size());
            return own.size();
          });
    }

    @Override
    public void close() {
      store.close();
    }
  }

  static final class Index implements Crew.Structure {
    final Store store;
    final Shared<TextIndex> shared;

    Index(Path folder) {
      store = Store.open(folder.resolve("store"));
      shared = store.share(store.map(folder.resolve("data"), 0), Sharing.of(TextIndex::in));
    }

    public static void main(String[] arguments) throws Exception {
      Crew.work(new Index(Path.of(arguments[0])), arguments);
    }

    @Override
    public void add(int worker, int number) throws IOException {
      shared.run(
          index -> {
            index.add(List.of("w" + worker + " n" + number));
            index.add(List.of("total"));
          });
    }

    @Override
    public int count(int worker) throws IOException {
      return shared.query(
          index -> {
            int count = (int) index.search("w" + worker);
            assertThat(index.search("w" + worker, "n" + (count - 1))).isEqualTo(Math.min(count, 1));
            assertThat(2 * index.search("total")).isEqualTo(index.size());
            return count;
          });
    }

    @Override
    public void close() {
      store.close();
    }
  }
}
