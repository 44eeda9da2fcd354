package io.libxac.cli;

import io.libxac.CorruptStoreException;
import io.libxac.Store;
import io.libxac.btree.CommitQueue;
import io.libxac.cobtree.CobTreeMap;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/** A program for a release, which fills a queue and a cache-oblivious tree of one large array. */
final class Backlogs {
  static final int ENTRIES = 20_000;

  private Backlogs() {}

  static byte[] key(long number) {
    return ByteBuffer.allocate(Long.BYTES).putLong(number).array();
  }

  static CobTreeMap tree(Store store, Path folder) {
    return CobTreeMap.open(store, folder.resolve("cobtree"), Long.BYTES, Long.BYTES);
  }

  static CommitQueue queue(Store store, Path folder) {
    return CommitQueue.open(store, folder.resolve("queue"));
  }

  /** Takes a folder, and "write" or "open". The second prints each refusal. */
  public static void main(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0]);
    System.out.println(
        "library " + Store.class.getProtectionDomain().getCodeSource().getLocation());
    boolean writes = arguments[1].equals("write");
    // A release may not even open a store that this code has used, so it asks through a new one.
    try (Store store = Store.open(folder.resolve(writes ? "store" : "other"))) {
      if (writes) {
        CobTreeMap tree = tree(store, folder);
        CommitQueue queue = queue(store, folder);
        store.run(
            tx -> {
              for (int i = 0; i < ENTRIES; i++) {
                tree.put(key(i), key(-i));
                queue.enqueue(key(i));
              }
            });
      } else {
        printRefusal(() -> tree(store, folder));
        printRefusal(() -> queue(store, folder));
      }
      System.out.println("written");
      System.in.read();
    }
  }

  private static void printRefusal(Runnable call) {
    try {
      call.run();
    } catch (CorruptStoreException e) {
      System.out.println(e.getMessage());
    }
  }
}
