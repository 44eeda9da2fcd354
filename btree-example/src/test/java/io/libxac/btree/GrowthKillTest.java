package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Store;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** With no log, kills processes whose background threads are making a growing file's pages. */
class GrowthKillTest {
  private static final int BATCH = 100;

  @TempDir Path folder;

  @Test
  void everyAcknowledgedInsertSurvives() throws Exception {
    Random random = new Random(Seeds.next("GrowthKillTest"));
    int[] acknowledged = new int[2 * Integer.getInteger("rounds", 2)];
    for (int id = 0; id < acknowledged.length; id += 2) {
      try (Child first = Child.start(GrowthKillTest.class, folder, id);
          Child second = Child.start(GrowthKillTest.class, folder, id + 1)) {
        acknowledged[id] = BATCH * random.nextInt(10, 40);
        acknowledged[id + 1] = acknowledged[id] + BATCH * random.nextInt(10, 40);
        first.await("done " + acknowledged[id] + ".");
        first.kill();
        second.await("done " + acknowledged[id + 1] + ".");
        second.kill();
      }
    }
    assertThat(Files.size(folder.resolve("tree"))).isGreaterThan(8 << 20);
    try (Store store = Fixtures.open(folder)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      map.verify();
      long entries = 0;
      for (int id = 0; id < acknowledged.length; id++) {
        int found = 0;
        for (byte[] value; (value = map.get(scattered(id, found))) != null; found++) {
          assertThat(value).isEqualTo(value(id, found));
        }
        assertThat(found).isGreaterThanOrEqualTo(acknowledged[id]);
        entries += found;
      }
      assertThat(map.count()).as("entries after a lost one").isEqualTo(entries);
    }
  }

  public static void main(String[] arguments) {
    Path folder = Path.of(arguments[0]);
    int id = Integer.parseInt(arguments[1]);
    BTreeMap map = BTreeMap.open(Fixtures.open(folder), folder.resolve("tree"));
    for (int number = 0; number < 200_000; ) {
      map.put(scattered(id, number), value(id, number));
      if (++number % BATCH == 0) {
        System.out.println("done " + number + ".");
      }
    }
  }

  private static byte[] scattered(long id, int number) {
    return key((id << 32 | number) * 0x9E3779B97F4A7C15L);
  }

  private static byte[] value(int id, int number) {
    return ByteBuffer.allocate(1900).putInt(0, ~id).putInt(1896, ~number).array();
  }
}
