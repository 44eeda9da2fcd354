package io.libxac.platform;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.XacException;
import java.nio.file.Path;

/** Commits by both ways of access and makes a checkpoint, with no library of the tests. */
final class SmallProgram {
  public static void main(String[] arguments) {
    Path folder = Path.of(arguments[0]);
    try (Store store = Store.open(folder.resolve("store"))) {
      MappedFile file = store.map(folder.resolve("data"), 8192);
      store.run(tx -> tx.memory(file).addLong(0, 1));
      store.checkpoint();
      store.run(tx -> tx.window(file).putLong(0, tx.window(file).getLong(0) + 1));
      System.out.println("count " + store.query(tx -> tx.window(file).buffer(0, 8).getLong(0)));
      if (arguments.length > 1) {
        try {
          store.registerMBean("small");
        } catch (XacException e) {
          System.out.println("bean " + e.getMessage());
        }
        Runtime.getRuntime().halt(0);
      }
    } catch (XacException e) {
      System.out.println("refused " + e.getMessage());
      try {
        Store.open(folder.resolve("store")).close();
      } catch (XacException again) {
        System.out.println("again " + again.getMessage());
      }
    }
  }
}
