package io.libxac.fuzz;

import io.libxac.Heap;
import io.libxac.MappedFile;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.btree.BTree;
import io.libxac.btree.CommitQueue;
import io.libxac.btree.PathStore;
import io.libxac.btree.Permissions;
import io.libxac.btree.Permissions.Right;
import io.libxac.cobtree.CobTree;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/**
 * Made {@code fuzz/seeds.zip}. The library picks salts, arenas and lines at random, and the kept
 * inputs name places in those very files, so writing the archive again would blunt them.
 */
final class SeedWriter {
  static final List<String> DATA_FILES = List.of("a", "b");

  private SeedWriter() {}

  /** Takes the name of the archive to write. */
  public static void main(String[] arguments) throws IOException {
    Path work = Files.createTempDirectory("seeds");
    Path out = work.resolve("out");
    for (String name : List.of("btree", "cobtree", "queue", "paths", "crashed/store")) {
      Files.createDirectories(out.resolve(name));
    }
    btree(out.resolve("btree/0-leaf"), 12, 4);
    btree(out.resolve("btree/1-short-keys"), 150, 12);
    btree(out.resolve("btree/2-long-keys"), 45, 900);
    cobtree(out.resolve("cobtree/0-segment"), 20, 4, 0);
    cobtree(out.resolve("cobtree/1-levels"), 150, 9, 8);
    heap(out.resolve("heap"));
    try (Store store = Store.open(work.resolve("store"))) {
      queue(CommitQueue.open(store, out.resolve("queue/0-block")), 3);
      queue(CommitQueue.open(store, out.resolve("queue/1-ring")), 40);
      paths(PathStore.open(store, out.resolve("paths/0")));
    }
    crash(work.resolve("live"), out.resolve("crashed"));
    try (ZipOutputStream zip = new ZipOutputStream(Files.newOutputStream(Path.of(arguments[0])))) {
      for (Path file : FolderTrees.files(out)) {
        zip.putNextEntry(new ZipEntry(out.relativize(file).toString()));
        Files.copy(file, zip);
      }
    }
    FolderTrees.delete(work);
  }

  private static byte[] key(int number, int size) {
    return ByteBuffer.allocate(size).put(0, (byte) 1).putShort(size - 3, (short) number).array();
  }

  private static void btree(Path path, int entries, int keySize) {
    try (PlainFile file = PlainFile.open(path, 0)) {
      BTree tree = BTree.open(file);
      for (int i = 0; i < entries; i++) {
        int size = i % 23 == 5 ? 5000 : i % 7 * 40;
        tree.put(key(i * 37 % entries, keySize), new byte[size]);
      }
      for (int i = 0; i < entries / 3; i += 2) {
        tree.remove(key(i * 37 % entries, keySize));
      }
    }
  }

  private static void cobtree(Path path, int entries, int keySize, int valueSize) {
    try (PlainFile file = PlainFile.open(path, 0)) {
      CobTree tree = CobTree.open(file, keySize, valueSize);
      for (int i = 0; i < entries; i++) {
        tree.put(key(i * 37 % entries, keySize), new byte[valueSize]);
      }
    }
  }

  private static void heap(Path path) {
    try (PlainFile file = PlainFile.open(path, 0)) {
      Heap heap = Heap.open(file);
      long[] blocks = new long[24];
      for (int i = 0; i < blocks.length; i++) {
        blocks[i] = heap.malloc(i % 6 == 0 ? 17_000 : 20 << i % 5);
      }
      for (int i : new int[] {2, 6, 7, 9, 14, 18, 19}) {
        heap.free(blocks[i]);
      }
      heap.setRoot("first", blocks[0]);
      heap.setRoot("other", blocks[1]);
    }
  }

  private static void queue(CommitQueue queue, int messages) {
    for (int i = 0; i < messages; i++) {
      queue.enqueue(new byte[i % 5 * 700 + i]);
      if (i % 4 > 0 && i > 5) {
        queue.poll();
      }
    }
  }

  private static void paths(PathStore paths) {
    paths.mkdir("/home/ann");
    paths.setPermissions("/home/ann", Permissions.of("ann", Right.READ).with("bob", Right.WRITE));
    paths.setQuota("ann", 16);
    for (int i = 0; i < 7; i++) {
      paths.as("ann").write("/home/ann/f" + i, new byte[i * 25]);
    }
    paths.as("bob").write("/home/ann/" + "long".repeat(10) + "/x", new byte[3]);
    paths.write("/etc", new byte[1]);
  }

  /** Copies a store while it is open. A query that stays open forces a carry file. */
  private static void crash(Path live, Path copy) throws IOException {
    try (Store store = Store.open(live.resolve("store"), RecoveryTarget.OPTIONS)) {
      MappedFile a = store.map(live.resolve(DATA_FILES.get(0)), 3 * 4096);
      MappedFile b = store.map(live.resolve(DATA_FILES.get(1)), 1003);
      try (Transaction query = store.beginQuery()) {
        query.memory(a).getLong(0);
        for (int i = 1; i <= 8; i++) {
          int n = i;
          store.run(
              tx -> {
                tx.memory(a).putLong(n % 3 * 4096 + 64 * n, n);
                tx.memory(a).putLong(n % 3 * 4096 + 2048, n);
                tx.memory(b).grow(1003 + 700 * n);
                tx.memory(b).putByte(1002 + 700 * n, (byte) n);
              });
          if (n == 3) {
            store.checkpoint();
          }
        }
        for (Path file : FolderTrees.files(live)) {
          if (!file.getFileName().toString().matches("xac\\.(control|pool|lock)")) {
            Files.copy(file, copy.resolve(live.relativize(file)));
          }
        }
      }
    }
  }
}
