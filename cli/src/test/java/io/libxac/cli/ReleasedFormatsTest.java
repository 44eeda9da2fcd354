package io.libxac.cli;

import static io.libxac.cli.Contents.ITEMS;
import static io.libxac.cli.Contents.btreeBytes;
import static io.libxac.cli.Contents.key;
import static io.libxac.cli.Contents.path;
import static io.libxac.cli.Contents.value;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Heap;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import io.libxac.btree.Codec;
import io.libxac.btree.Cursor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * What a release stored opens, whole, in every later one. Never change or replace a fixture: for a
 * new format version, zip what a killed {@link Contents#main} leaves (less the control file and
 * pool) and add it.
 */
class ReleasedFormatsTest {
  @Test
  void crashedStoreOfFormat1OpensWhole(@TempDir Path folder) throws IOException {
    unzip("/format-1.zip", folder);
    assertThat(folder.resolve("store"))
        .isDirectoryContaining("glob:**/xac.log.*")
        .isDirectoryContaining("glob:**/xac.carry.*");
    assertWholeAndWritable(folder, Durability.DURABLE, ITEMS);
  }

  @Test
  void itsTreeCanBeLoadedIntoANamedMapAndCleared(@TempDir Path folder) throws IOException {
    unzip("/format-1.zip", folder);
    Contents contents = Contents.in(folder, Durability.DURABLE);
    try (Store store = contents.store()) {
      BTreeMap tree = contents.btree();
      List<Map.Entry<byte[], byte[]>> entries = new ArrayList<>();
      store.run(
          tx -> {
            Cursor cursor = tree.cursor(tx, null, null);
            while (cursor.next()) {
              entries.add(Map.entry(cursor.copyKey(), cursor.copyValue()));
            }
          });
      tree.named("copy").load(entries);
      assertThat(tree.removeRange(entries.get(2).getKey(), null)).isEqualTo(entries.size() - 2);
      tree.verify();
      tree.load(tree.named("copy").asMap(Codec.BYTES, Codec.BYTES).entrySet());
      assertWhole(contents, ITEMS);
    }
  }

  /** Checks that the store has just so many items, adds one, and checks again after reopening. */
  static void assertWholeAndWritable(Path folder, Durability durability, int items) {
    Contents contents = Contents.in(folder, durability);
    try (Store store = contents.store()) {
      assertWhole(contents, items);
      contents.add(items);
    }
    Contents reopened = Contents.in(folder, durability);
    try (Store store = reopened.store()) {
      assertWhole(reopened, items + 1);
    }
  }

  /** Changes nothing: the transaction that drains the queue is not committed. */
  static void assertWhole(Contents contents, int items) {
    int removed = items / 3;
    for (int item = 0; item < items; item++) {
      boolean kept = item % 3 != 1 || item == items - 1;
      assertThat(contents.btree().get(key(item)))
          .isEqualTo(kept ? value(item, btreeBytes(item)) : null);
      assertThat(contents.cobtree().get(key(item))).isEqualTo(kept ? value(item, 16) : null);
      assertThat(contents.paths().read(path(item))).isEqualTo(value(item, 5));
    }
    assertThat(contents.btree().count())
        .isEqualTo(contents.cobtree().count())
        .isEqualTo(items - removed);
    assertThat(contents.paths().quota("guest")).hasValue(7);
    contents.store().run(tx -> assertWholeList(tx.memory(contents.heap()), items));
    assertThatThrownBy(
            () ->
                contents
                    .store()
                    .run(
                        tx -> {
                          for (int item = removed; item < items; item++) {
                            assertThat(contents.queue().poll()).isEqualTo(value(item, item));
                          }
                          assertThat(contents.queue().poll()).isNull();
                          throw new CancellationException();
                        }))
        .isInstanceOf(CancellationException.class);
    contents.btree().verify();
    contents.cobtree().verify();
    contents.queue().verify();
    contents.paths().verify();
  }

  private static void assertWholeList(Memory memory, int items) {
    Heap.open(memory).verify();
    long node = Heap.open(memory).root("list");
    for (int item = items - 1; item >= 0; item--) {
      assertThat(memory.getLong(node + 8)).isEqualTo(item);
      node = memory.getLong(node);
    }
    assertThat(node).isZero();
  }

  private static void unzip(String resource, Path folder) throws IOException {
    try (ZipInputStream zip =
        new ZipInputStream(ReleasedFormatsTest.class.getResourceAsStream(resource))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        Path file = folder.resolve(entry.getName());
        if (!entry.isDirectory()) {
          Files.createDirectories(file.getParent());
          Files.copy(zip, file);
        }
      }
    }
  }
}
