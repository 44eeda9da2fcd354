package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Opening a store does not read its files through. The kernel counts the bytes that are read. */
class OpeningCostTest extends StoreFixture {
  private static final int FILE_BYTES = 64 << 20;

  @BeforeEach
  void writeAFile() throws IOException {
    byte[] bytes = new byte[FILE_BYTES];
    Arrays.fill(bytes, (byte) 1);
    Files.write(dataFile(), bytes);
  }

  private long bytesReadByOpening(Options options) throws IOException {
    long before = bytesRead();
    open(options, 0);
    return bytesRead() - before;
  }

  private static long bytesRead() throws IOException {
    return Long.parseLong(Files.readAllLines(Path.of("/proc/thread-self/io")).get(0).substring(7));
  }

  @Test
  void whenTheFileIsNewOrKnownOrChanged() throws IOException {
    assertThat(bytesReadByOpening(FAST)).isLessThan(FILE_BYTES / 2);
    store.verify(file);
    store.close();
    assertThat(bytesReadByOpening(FAST)).isLessThan(FILE_BYTES / 16);
    store.close();
    Files.write(dataFile(), new byte[1], StandardOpenOption.WRITE);
    assertThat(bytesReadByOpening(FAST)).isLessThan(FILE_BYTES / 2);
  }

  /** A store with no log that has been idle for long has sealed every page that it wrote. */
  @ParameterizedTest
  @CsvSource({"DURABLE, 0", "NONDURABLE, 0", "NONDURABLE, 12"})
  @Tag("soak")
  void afterAKill(Durability level, int idleSeconds) throws Exception {
    try (Child child = Child.start(OpeningCostTest.class, folder, level)) {
      child.await("written");
      Thread.sleep(idleSeconds * 1000L);
    }
    assertThat(bytesReadByOpening(FAST)).isLessThan(FILE_BYTES / 2);
    assertThat(get(999L * PAGE)).isEqualTo(7);
  }

  public static void main(String[] arguments) throws IOException {
    Options options = Options.defaults().withDurability(Durability.valueOf(arguments[1]));
    Store store = Store.open(Path.of(arguments[0], "store"), options);
    MappedFile file = store.map(Path.of(arguments[0], "data"), 0);
    for (long page = 0; page < 1000; page++) {
      long offset = page * PAGE;
      store.run(tx -> tx.memory(file).putLong(offset, 7));
    }
    System.out.println("written");
    System.in.read();
  }
}
