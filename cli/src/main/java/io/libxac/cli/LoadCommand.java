package io.libxac.cli;

import io.libxac.Store;
import java.io.IOException;
import java.util.Iterator;
import java.util.Map;
import picocli.CommandLine.Command;

@Command(
    name = "load",
    description = {
      "Adds a dump from standard input to a tree, all or nothing.",
      "Reads what mdb_dump and db_dump write. Creates the store and a B+-tree if need be."
    })
final class LoadCommand extends TreeCommand {
  @Override
  int run(Streams streams) throws IOException {
    checkFile(true);
    long entries;
    try (Spool spool = new Spool();
        Progress progress = new Progress(streams)) {
      DumpReader reader = new DumpReader(streams.in(), progress::warn);
      long firstLine = reader.lineNumber() + 1;
      for (byte[] key = reader.nextKey(); key != null; key = reader.nextKey()) {
        spool.add(key, reader.nextValue());
        progress.count("reading", spool.entries());
      }
      try (Store store = openStore(true)) {
        TreeFile tree = openTree(store, true);
        store.run(tx -> insert(spool, tree, firstLine, progress));
        progress.show("closing");
      }
      entries = spool.entries();
    }
    streams.println("loaded " + entries + " entries");
    return Main.DONE;
  }

  private static void insert(Spool spool, TreeFile tree, long firstLine, Progress progress) {
    Spool.Replay replay = spool.replay();
    Iterator<Map.Entry<byte[], byte[]>> entries =
        new Iterator<>() {
          @Override
          public boolean hasNext() {
            return replay.taken() < spool.entries();
          }

          @Override
          public Map.Entry<byte[], byte[]> next() {
            progress.count("inserting", replay.taken() + 1);
            return replay.next();
          }
        };
    try {
      tree.load().accept(() -> entries);
    } catch (IllegalArgumentException e) {
      long line = firstLine + 2 * (replay.taken() - 1);
      throw new IllegalArgumentException(
          "line " + line + " or its value on the next: " + e.getMessage(), e);
    }
    progress.show("committing " + spool.entries() + " entries");
  }
}
