package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.testing.Seeds;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What reads of a file that is not cached fetch from the disk, as the kernel counts it. */
class ReadAheadTest {
  private static final int ENTRIES = 60_000;
  private static final int GETS = 100;
  private static final Options OPTIONS = Options.defaults().withDurability(Durability.NONDURABLE);

  @TempDir Path folder;

  private record Cost(long bytes, long waits) {}

  @Test
  void withoutReadAheadOnlyScansFetchMoreThanTheyAskFor() throws Exception {
    assumeTrue(Files.exists(Path.of("/proc/thread-self/io")), "the kernel counts no I/O");
    try (Store store = Store.open(folder.resolve("store"), OPTIONS)) {
      BTreeMap.open(store, folder.resolve("tree"))
          .load(
              () ->
                  LongStream.range(0, ENTRIES)
                      .mapToObj(i -> Map.entry(key(i), new byte[512]))
                      .iterator());
    }
    Random random = new Random(Seeds.next("ReadAheadTest"));
    Consumer<BTreeMap> gets = tree -> random.ints(GETS, 0, ENTRIES).forEach(i -> tree.get(key(i)));
    Cost usual = cold(true, gets);
    assumeTrue(usual.bytes > GETS * (32 << 10), "this file system does not read ahead");
    Cost single = cold(false, gets);
    System.out.println("bytes a cold get: " + usual.bytes / GETS + " and " + single.bytes / GETS);
    assertThat(single.bytes).isBetween(GETS * 2048L, GETS * 16_384L);
    for (Cost whole :
        new Cost[] {
          cold(false, tree -> tree.scan(null, null, (key, value) -> true)),
          cold(false, BTreeMap::verify)
        }) {
      assertThat(whole.bytes / whole.waits).as("bytes for each wait").isGreaterThan(32 << 10);
    }
  }

  private Cost cold(boolean readAhead, Consumer<BTreeMap> work) throws Exception {
    Path file = folder.resolve("tree");
    new ProcessBuilder("dd", "if=" + file, "iflag=nocache", "count=0").start().waitFor();
    try (Store store = Store.open(folder.resolve("store"), OPTIONS.withReadAhead(readAhead))) {
      BTreeMap tree = BTreeMap.open(store, file);
      Cost before = soFar();
      work.accept(tree);
      Cost after = soFar();
      return new Cost(after.bytes - before.bytes, after.waits - before.waits);
    }
  }

  private static Cost soFar() throws Exception {
    String io = Files.readString(Path.of("/proc/thread-self/io"));
    String stat = Files.readString(Path.of("/proc/thread-self/stat"));
    String majorFaults = stat.substring(stat.lastIndexOf(')') + 2).split(" ")[9];
    return new Cost(
        Long.parseLong(io.replaceAll("(?s).*\\bread_bytes: (\\d+).*", "$1")),
        Long.parseLong(majorFaults));
  }
}
