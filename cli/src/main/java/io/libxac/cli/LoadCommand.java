package io.libxac.cli;

import io.libxac.Store;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "load",
    description = {
      "Adds a dump from standard input to a tree, all or nothing.",
      "Reads what mdb_dump and db_dump write. Creates the store and a B+-tree if need be."
    })
final class LoadCommand extends MapCommand {
  @Option(
      names = {"-a", "--all"},
      description = "Load any number of databases, each into the map of its name.")
  private boolean all;

  /** A database of the input. Its entries end where the spool holds {@code end} of them. */
  private record Database(@Nullable String name, long end) {}

  @Override
  int run(Streams streams) throws IOException {
    if (all && mapName != null) {
      throw new IllegalArgumentException("--all and --map cannot be used together");
    }
    checkName();
    checkFile(true);
    long entries;
    try (Spool spool = new Spool();
        Progress progress = new Progress(streams)) {
      List<Database> databases =
          read(new DumpReader(streams.in(), all, progress::warn), spool, progress);
      try (Store store = openStore(true)) {
        TreeFile file = openTree(store, true);
        store.run(
            tx -> {
              Spool.Replay replay = spool.replay();
              for (Database database : databases) {
                String name = database.name();
                TreeFile map = name == null ? createMap(file) : file.named().apply(name);
                insert(map, replay, database.end(), progress);
              }
              progress.show("committing " + spool.entries() + " entries");
            });
        progress.show("closing");
      }
      entries = spool.entries();
    }
    streams.println("loaded " + entries + " entries");
    return Main.DONE;
  }

  private static List<Database> read(DumpReader reader, Spool spool, Progress progress)
      throws IOException {
    List<Database> databases = new ArrayList<>();
    do {
      for (var entry = reader.nextEntry(); entry != null; entry = reader.nextEntry()) {
        spool.add(entry.getKey(), entry.getValue(), reader.lineNumber() - 1);
        progress.count("reading", spool.entries());
      }
      databases.add(new Database(reader.database(), spool.entries()));
    } while (reader.nextDatabase());
    return databases;
  }

  private static void insert(TreeFile map, Spool.Replay replay, long end, Progress progress) {
    Iterator<Map.Entry<byte[], byte[]>> entries =
        new Iterator<>() {
          @Override
          public boolean hasNext() {
            return replay.taken() < end;
          }

          @Override
          public Map.Entry<byte[], byte[]> next() {
            progress.count("inserting", replay.taken() + 1);
            return replay.next();
          }
        };
    try {
      map.load().accept(() -> entries);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "line " + replay.line() + " or its value on the next: " + e.getMessage(), e);
    }
  }
}
