package io.libxac.cli;

import static io.libxac.cli.Contents.btreeBytes;
import static io.libxac.cli.Contents.key;
import static io.libxac.cli.Contents.value;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.btree.BTreeMap;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Numbered items in named maps, with the identifiers of their transactions, and a program that
 * writes them. It is also compiled against releases, so it uses only the JDK and the API of 0.2.0.
 */
record Labels(Store store, BTreeMap tree) {
  static final int ITEMS = 40;
  static final int PLAIN_PAGES = 8;

  static Labels in(Store store, Path folder) {
    return new Labels(store, BTreeMap.open(store, folder.resolve("labels")));
  }

  static Store open(Path folder, Durability level) {
    return Store.open(folder.resolve("store"), Options.defaults().withDurability(level));
  }

  /**
   * Makes a transaction of each outcome. Their identifiers are stored as bytes, and one as text.
   */
  void add(int item) {
    TransactionId abandoned;
    try (Transaction tx = store.begin()) {
      abandoned = tx.id();
    }
    store.run(
        tx -> {
          TransactionId undone;
          try (Transaction nested = tx.beginNested()) {
            undone = nested.id();
          }
          tree.put(key(item), tx.id().toString().getBytes(UTF_8));
          tree.named("done").put(key(item), tx.id().toBytes());
          tree.named("child").put(key(item), store.update(Transaction::id).toBytes());
          tree.named("undone").put(key(item), undone.toBytes());
          tree.named("abandoned").put(key(item), abandoned.toBytes());
          tree.named("données").put(key(item), value(item, btreeBytes(item)));
          tree.named("last " + item);
          if (item > 0) {
            tree.drop("last " + (item - 1));
          }
        });
  }

  void addAll(int from, int to) {
    for (int item = from; item < to; item++) {
      add(item);
    }
  }

  /**
   * Takes a folder and a durability level. When it prints "written", half of the items and the file
   * "plain" are in the data files, and half are in the log or the pool. An update is running, and
   * the map "running" has its identifier. Then it can be killed, or closes when it gets a line.
   */
  public static void main(String[] arguments) throws IOException {
    Contents.printLibrary();
    Path folder = Path.of(arguments[0]);
    Durability level = Durability.valueOf(arguments[1]);
    try (Store store = open(folder, level)) {
      MappedFile plain = store.map(folder.resolve("plain"), PLAIN_PAGES * 4096);
      store.run(tx -> tx.memory(plain).fill(0, PLAIN_PAGES * 4096, (byte) 7));
      in(store, folder).addAll(0, ITEMS / 2);
    }
    try (Store store = open(folder, level)) {
      Labels labels = in(store, folder);
      try (Transaction holdsBack = store.beginQuery();
          Transaction running = store.begin()) {
        labels.tree.named("running").put(key(0), running.id().toBytes());
        labels.addAll(ITEMS / 2, ITEMS);
        System.out.println("written");
        System.in.read();
      }
    }
  }
}
