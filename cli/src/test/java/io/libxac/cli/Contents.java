package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Durability;
import io.libxac.Heap;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.btree.BTreeMap;
import io.libxac.btree.CommitQueue;
import io.libxac.btree.PathStore;
import io.libxac.cobtree.CobTreeMap;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * Numbered items in a store with every structure, and a program that writes them. It is also
 * compiled alone against each release, so it uses nothing but the JDK and the API of 0.1.0.
 */
record Contents(
    Store store,
    BTreeMap btree,
    CobTreeMap cobtree,
    CommitQueue queue,
    PathStore paths,
    MappedFile heap) {
  static final int ITEMS = 300;

  /** Opens all the structures, which creates them the first time. */
  static Contents in(Path folder, Durability durability) {
    Options options = Options.defaults().withDurability(durability).withCheckpointLogBytes(1 << 20);
    return in(Store.open(folder.resolve("store"), options), folder);
  }

  static Contents in(Store store, Path folder) {
    return new Contents(
        store,
        BTreeMap.open(store, folder.resolve("btree")),
        CobTreeMap.open(store, folder.resolve("cobtree"), 4, 16),
        CommitQueue.open(store, folder.resolve("queue")),
        PathStore.open(store, folder.resolve("paths")),
        store.map(folder.resolve("heap"), 0));
  }

  void add(int item) {
    store.run(
        tx -> {
          btree.put(key(item), value(item, btreeBytes(item)));
          cobtree.put(key(item), value(item, 16));
          queue.enqueue(value(item, item));
          paths.write(path(item), value(item, 5));
          Memory memory = tx.memory(heap);
          Heap allocator = Heap.open(memory);
          long node = allocator.malloc(16 + item);
          memory.putLong(node, allocator.root("list"));
          memory.putLong(node + 8, item);
          allocator.setRoot("list", node);
          if (item % 3 == 2) {
            btree.remove(key(item - 1));
            cobtree.remove(key(item - 1));
            queue.poll();
            allocator.free(allocator.malloc(item));
          }
        });
  }

  /**
   * Takes a folder and a durability level. When it prints "written", a third is in the data files,
   * a third in a carry file and a third only in the log; with no log, two thirds are only in the
   * pool. Then it can be killed, or told on standard input to "add" one more item or to "close".
   */
  public static void main(String[] arguments) throws IOException {
    printLibrary();
    Contents contents = in(Path.of(arguments[0]), Durability.valueOf(arguments[1]));
    contents.paths.setQuota("guest", 7);
    contents.addAll(0, ITEMS / 3);
    Transaction holdsBack = contents.store.beginQuery();
    contents.addAll(ITEMS / 3, 2 * ITEMS / 3);
    contents.store.checkpoint();
    contents.addAll(2 * ITEMS / 3, ITEMS);
    System.out.println("written");
    BufferedReader orders = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (int item = ITEMS; "add".equals(orders.readLine()); item++) {
      contents.add(item);
      System.out.println("added");
    }
    holdsBack.close();
    contents.store.close();
  }

  static void printLibrary() {
    System.out.println(
        "library " + Store.class.getProtectionDomain().getCodeSource().getLocation());
  }

  void addAll(int from, int to) {
    for (int item = from; item < to; item++) {
      add(item);
    }
  }

  static byte[] key(int item) {
    return ByteBuffer.allocate(4).putInt(item * 0x9E3779B9).array();
  }

  static int btreeBytes(int item) {
    return item % 100 == 0 ? 10_000 : item;
  }

  static String path(int item) {
    return "/dir" + item % 7 + "/né" + item;
  }

  static byte[] value(int item, int length) {
    return Arrays.copyOf((item + ";").repeat(length).getBytes(UTF_8), length);
  }
}
