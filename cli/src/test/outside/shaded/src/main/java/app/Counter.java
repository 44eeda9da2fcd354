package app;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/** Counts its runs, in a map and through a window. */
public final class Counter {
  public static void main(String[] arguments) {
    Path folder = Path.of(arguments[0]);
    try (Store store = Store.open(folder.resolve("store"))) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("map"));
      MappedFile file = store.map(folder.resolve("count"), 4096);
      store.run(
          tx -> {
            ByteBuffer count = tx.window(file).buffer(0, 1);
            count.put(0, (byte) (count.get(0) + 1));
            map.put(new byte[] {count.get(0)}, new byte[0]);
          });
      System.out.println("runs " + map.count());
    }
  }
}
