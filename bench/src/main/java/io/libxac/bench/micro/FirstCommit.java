package io.libxac.bench.micro;

import io.libxac.MappedFile;
import io.libxac.Store;
import java.nio.file.Path;

/**
 * A whole program, which prints a line once its first commit is durable. Given no folder, it prints
 * the line at once, and so stands for an empty JVM.
 */
public final class FirstCommit {
  public static final String DONE = "done";

  private FirstCommit() {}

  public static void main(String[] arguments) {
    if (arguments.length == 0) {
      System.out.println(DONE);
      return;
    }
    try (Store store = Store.open(Path.of(arguments[0], "store"))) {
      MappedFile file = store.map(Path.of(arguments[0], "data"), 4096);
      store.run(tx -> tx.memory(file).putLong(0, tx.memory(file).getLong(0) + 1));
      System.out.println(DONE);
    }
  }
}
