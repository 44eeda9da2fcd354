package io.libxac.bench.shared;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Store;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.lucene.store.MMapDirectory;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.jspecify.annotations.Nullable;

/**
 * H2's MVStore and a Lucene index, either alone on their own files or as shared structures. Each
 * put is committed, and none is synced.
 */
public record Libraries(boolean shared, int millis, int rounds) implements Workload {
  public static final String PUT = "MVStore put";
  public static final String GET = "MVStore get";
  public static final String SEARCH = "Lucene search";

  private static final int ENTRIES = 200_000;
  private static final int DOCUMENTS = 50_000;
  private static final int WORDS = 5000;

  @Override
  public List<String> jvmFlags() {
    return List.of("-Xms1g", "-Xmx1g");
  }

  /** Calls the object as it is, on one thread. */
  private record Alone<T>(T object) implements Shared<T> {
    @Override
    public <R extends @Nullable Object, E extends Exception> R update(Body<T, R, E> body) throws E {
      return body.apply(object);
    }

    @Override
    public <R extends @Nullable Object, E extends Exception> R query(Body<T, R, E> body) throws E {
      return body.apply(object);
    }

    @Override
    public void close() {}
  }

  @Override
  public void run(Stage stage) throws Exception {
    Path folder = stage.nextFolder();
    try (Store store =
        Store.open(
            folder.resolve("store"), Options.defaults().withDurability(Durability.NONDURABLE))) {
      Path mv = folder.resolve("mv");
      measureMap(
          stage,
          shared
              ? store.share(
                  store.map(mv, 0),
                  Sharing.of(
                      region -> ChannelPath.open(region.channel()).<Integer, String>openMap("map")))
              : new Alone<>(
                  new MVStore.Builder()
                      .fileName(mv.toString())
                      .autoCommitDisabled()
                      .open()
                      .<Integer, String>openMap("map")));
      Path index = folder.resolve("index");
      measureIndex(
          stage,
          shared
              ? store.share(store.map(index, 0), Sharing.of(TextIndex::in))
              : new Alone<>(new TextIndex(new MMapDirectory(index), () -> {})));
    }
  }

  private static String value(int key, long version) {
    return key + ":" + "v".repeat(90) + version;
  }

  private void measureMap(Stage stage, Shared<MVMap<Integer, String>> map) throws Exception {
    map.run(
        all -> {
          IntStream.range(0, ENTRIES).forEach(key -> all.put(key, value(key, 0)));
          all.getStore().commit();
        });
    Random random = new Random(1);
    stage.repeat(
        3,
        rounds,
        () -> {
          stage.barrier();
          stage.record(
              PUT,
              Loop.lasting(millis, 1)
                  .run(
                      number -> {
                        int key = random.nextInt(ENTRIES);
                        map.run(
                            all -> {
                              all.put(key, value(key, number));
                              all.getStore().commit();
                            });
                      }));
          stage.record(
              GET,
              Loop.lasting(millis, 16)
                  .run(
                      number -> {
                        int key = random.nextInt(ENTRIES);
                        Check.that(
                            map.query(all -> Objects.requireNonNull(all.get(key)))
                                .startsWith(key + ":"),
                            "a value is wrong");
                      }));
        });
  }

  private static String word(Random random) {
    return "w" + (int) (WORDS * Math.pow(random.nextDouble(), 3));
  }

  private void measureIndex(Stage stage, Shared<TextIndex> index) throws Exception {
    Random random = new Random(2);
    List<String> texts =
        Stream.generate(
                () ->
                    Stream.generate(() -> word(random)).limit(30).collect(Collectors.joining(" ")))
            .limit(DOCUMENTS)
            .toList();
    index.run(all -> all.add(texts));
    stage.repeat(
        3,
        rounds,
        () -> {
          stage.barrier();
          stage.record(
              SEARCH,
              Loop.lasting(millis, 1)
                  .run(
                      number -> {
                        String[] words = texts.get(random.nextInt(DOCUMENTS)).split(" ", 3);
                        Check.that(
                            index.query(all -> all.search(words[0], words[1])) > 0,
                            "a document was not found");
                      }));
        });
  }
}
