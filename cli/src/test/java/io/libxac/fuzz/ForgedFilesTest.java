package io.libxac.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.Fifo;
import io.libxac.Heap;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.btree.CommitQueue;
import io.libxac.btree.PathStore;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.zip.CRC32C;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Damage that takes several edits in agreement, or a call that the fuzz targets do not make. */
class ForgedFilesTest {
  @TempDir Path folder;

  private static void assertRefused(ThrowingCallable call, String cause) {
    assertThatThrownBy(call).isInstanceOf(CorruptStoreException.class).hasMessageContaining(cause);
  }

  private Store store() {
    return Store.open(
        folder.resolve("store"), Options.defaults().withDurability(Durability.NONDURABLE));
  }

  @Test
  void aTakerDoesNotSpinOnACountWithNoMessages() {
    try (Store store = store()) {
      CommitQueue queue = CommitQueue.open(store, folder.resolve("queue"));
      MappedFile file = store.map(folder.resolve("queue"), 0);
      store.run(tx -> tx.memory(file).putLong(4096 + 8, 1));
      assertRefused(() -> queue.take(Duration.ofSeconds(2)), "fewer messages than its count");
    }
  }

  @Test
  void aQueueKeepsItsHeadInItsRing() {
    try (PlainFile file = PlainFile.open(folder.resolve("fifo"), 4 * 4096)) {
      Fifo.append(file, 0, new byte[1]);
      Fifo.poll(file, 0);
      file.putLong(0, 2 * 4096 + 8);
      file.putLong(64, 2 * 4096 + 8);
      assertRefused(() -> Fifo.verify(file, 0), "outside its ring");
    }
  }

  @Test
  void aHeapDoesNotGrowOverABlockInUse() {
    try (PlainFile file = PlainFile.open(folder.resolve("heap"), 0)) {
      Heap heap = Heap.open(file);
      file.putLong(16, heap.malloc(20_000) - 16);
      assertRefused(() -> heap.malloc(1 << 20), "is not its end");
    }
  }

  @Test
  void aHeapHasEachRootOnce() {
    try (PlainFile file = PlainFile.open(folder.resolve("heap"), 0)) {
      Heap heap = Heap.open(file);
      heap.setRoot("list", 16);
      file.copy(4096, 4096 + 64, 64);
      assertRefused(heap::verify, "repeats a name");
    }
  }

  @Test
  void aPathStoreHasNoNameThatAPathCannotSpell() throws IOException {
    byte[] bytes = Seed.files("paths/").get("0");
    int name = new String(bytes, ISO_8859_1).indexOf("home");
    bytes[name + 2] = '/';
    CRC32C hash = new CRC32C();
    hash.update(bytes, name, 4);
    Seed.wrap(bytes).putInt(name - 4, (int) hash.getValue());
    try (Store store = store()) {
      PathStore paths = PathStore.open(store, Files.write(folder.resolve("paths"), bytes));
      assertRefused(paths::verify, "damaged name");
      assertRefused(() -> paths.list("/"), "damaged name");
    }
  }
}
