package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Windows fit themselves to the limits on a process's addresses and on the size of its files. */
class UlimitTest {
  private static final long GIB = 1L << 30;

  @TempDir Path folder;

  @Test
  void sixteenGibibytesOfAddresses() {
    run("--as=" + 16 * GIB, "addresses");
  }

  @Test
  void filesOfFourGibibytes() {
    run("--fsize=" + 4 * GIB, "files");
  }

  private void run(String limit, String program) {
    Tools.need("prlimit");
    List<String> command = new ArrayList<>(List.of("prlimit", limit));
    List<String> flags = List.of("-Xmx2g", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC");
    command.addAll(Child.command(Jdks.CURRENT.home(), flags, Limited.class, folder, program));
    Tools.run(command.toArray());
  }

  static final class Limited {
    public static void main(String[] arguments) throws Exception {
      Path folder = Path.of(arguments[0]);
      try (Store store = Store.open(folder.resolve("store"), StoreFixture.FAST)) {
        MappedFile file = store.map(folder.resolve("data"), 8192);
        StoreFixture.inThreads(8, thread -> increment(store, file, 0));
        assertThat(store.<Long>read(file, memory -> memory.getLong(0))).isEqualTo(8);
        if (arguments[1].equals("addresses")) {
          useUpAddresses(store, file);
        } else {
          growToTheLimit(store, file);
        }
        increment(store, file, 0);
      }
    }

    private static void increment(Store store, MappedFile file, long offset) {
      store.run(
          tx -> tx.window(file).putLong(offset, tx.window(file).buffer(offset, 8).getLong(0) + 1));
    }

    private static void useUpAddresses(Store store, MappedFile file) {
      List<Transaction> open = new ArrayList<>();
      assertThatThrownBy(
              () -> {
                while (true) {
                  open.add(store.beginQuery());
                  open.get(open.size() - 1).window(file);
                }
              })
          .isInstanceOf(StoreFullException.class)
          .hasMessageContaining("ulimit -v");
      assertThat(open).hasSizeGreaterThan(32);
      open.forEach(Transaction::close);
      increment(store, file, 0);

      // The file outgrows every window so far, so their addresses have to serve a larger one.
      open.clear();
      store.run(tx -> tx.memory(file).grow(GIB));
      increment(store, file, GIB - 8);
      assertThat(store.<Long>read(file, memory -> memory.getLong(GIB - 8))).isOne();
    }

    private static void growToTheLimit(Store store, MappedFile file) {
      store.run(tx -> tx.memory(file).grow(4 * GIB));
      store.run(tx -> tx.window(file).fill(4 * GIB - (8 << 20), 8 << 20, (byte) 1));
      assertThat(store.<Byte>read(file, memory -> memory.getByte(4 * GIB - 1))).isOne();
    }
  }
}
