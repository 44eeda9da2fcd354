package io.libxac.cli;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Store;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "dump",
    description = "Writes a snapshot of a tree for mdb_load, db_load or xac load.")
final class DumpCommand extends MapCommand {
  private static final long MEBIBYTE = 1 << 20;

  // A generous bound on what LMDB needs. Its map is sparse, so the excess costs nothing.
  private static final int LMDB_BYTES_PER_ENTRY = 32;
  private static final int LMDB_SLACK_FACTOR = 8;
  private static final long LMDB_SPARE_MEBIBYTES = 16;
  private static final int LMDB_BYTES_PER_DATABASE = 4096;

  private static final int LMDB_MAX_KEY_BYTES = 511;
  private static final int MAX_KEYS_NAMED = 10;

  @Option(
      names = {"-p", "--print"},
      description = "Write printable characters as they are, not in hexadecimal.")
  private boolean print;

  @Option(
      names = "--mapsize",
      description =
          "Add a mapsize line. mdb_load needs one for more than about 1 MiB; db_load refuses it.")
  private boolean mapSize;

  @Option(
      names = {"-a", "--all"},
      description = "Write every map of the file, each as a database of its name.")
  private boolean all;

  private long lmdbBytes;
  private long keysThatLmdbRefuses;

  /** A map to write, and the name that its header gives it. */
  private record Database(@Nullable String name, TreeFile map) {}

  @Override
  int run(Streams streams) throws IOException {
    if (all && mapName != null) {
      throw new IllegalArgumentException("--all and --map cannot be used together");
    }
    checkFile(false);
    try (Store store = openToRead()) {
      verifyPages(store);
      TreeFile file = openTree(store, false);
      return store.query(
          tx -> {
            List<Database> databases = choose(file, streams);
            String sizeLine = mapSize ? "mapsize=" + surveyForLmdb(databases, streams) + "\n" : "";
            databases.forEach(database -> dump(database, sizeLine, streams));
            return Main.DONE;
          });
    }
  }

  /** The unnamed map comes first, because mdb_load gives a database with no name the last one's. */
  private List<Database> choose(TreeFile file, Streams streams) {
    if (mapName != null) {
      return List.of(new Database(mapName, findMap(file)));
    }
    List<String> names = file.names().get();
    List<Database> databases = new ArrayList<>();
    if (names.isEmpty() || file.hasEntries()) {
      databases.add(new Database(null, file));
    }
    if (all) {
      names.forEach(name -> databases.add(new Database(name, file.named().apply(name))));
    } else if (!names.isEmpty()) {
      String advice = "; dump them all with -a, or one with -s NAME";
      if (databases.isEmpty()) {
        throw new IllegalArgumentException(path + " has only named maps" + advice);
      }
      warn(streams, "the named maps of " + path + " are left out" + advice);
    }
    return databases;
  }

  private void dump(Database database, String sizeLine, Streams streams) {
    Encoding encoding = print ? Encoding.PRINT : Encoding.BYTEVALUE;
    streams.write("VERSION=3\nformat=" + (print ? "print" : "bytevalue") + "\n");
    String name = database.name();
    if (name != null) {
      // LMDB's tools take a name as it is, and Berkeley DB's undo escapes in it.
      streams.write("database=" + (mapSize ? name : name.replace("\\", "\\5c")) + "\n");
    }
    streams.write("type=btree\n" + sizeLine + "HEADER=END\n");
    database
        .map()
        .scanner()
        .scan(
            null,
            null,
            (key, value) -> {
              streams.write(" ");
              streams.write(encoding.encode(key));
              streams.write("\n ");
              streams.write(encoding.encode(value));
              streams.write("\n");
              return true;
            });
    streams.write("DATA=END\n");
  }

  /** Returns the size of map that LMDB needs, and warns of the keys that it will refuse. */
  private long surveyForLmdb(List<Database> databases, Streams streams) {
    for (Database database : databases) {
      lmdbBytes += LMDB_BYTES_PER_DATABASE;
      database
          .map()
          .scanner()
          .scan(
              null,
              null,
              (key, value) -> {
                lmdbBytes += key.length + value.length + LMDB_BYTES_PER_ENTRY;
                if ((key.length == 0 || key.length > LMDB_MAX_KEY_BYTES)
                    && ++keysThatLmdbRefuses <= MAX_KEYS_NAMED) {
                  warn(streams, refusal(key, database.name()));
                }
                return true;
              });
    }
    warnOfNamesThatAreKeys(databases, streams);
    if (keysThatLmdbRefuses > MAX_KEYS_NAMED) {
      warn(streams, "it will refuse " + (keysThatLmdbRefuses - MAX_KEYS_NAMED) + " more keys");
    }
    return (lmdbBytes * LMDB_SLACK_FACTOR / MEBIBYTE + LMDB_SPARE_MEBIBYTES) * MEBIBYTE;
  }

  /** LMDB keeps the names of its databases as keys of the unnamed one, in master3 with a NUL. */
  private static void warnOfNamesThatAreKeys(List<Database> databases, Streams streams) {
    Database first = databases.get(0);
    if (first.name() != null) {
      return;
    }
    for (Database database : databases) {
      String name = database.name();
      if (name != null && first.map().get().apply(name.getBytes(UTF_8)) != null) {
        warn(
            streams,
            "mdb_load will refuse the map \"%s\", because the unnamed map has that key"
                .formatted(name));
      }
      if (name != null && first.map().get().apply((name + "\0").getBytes(UTF_8)) != null) {
        warn(
            streams,
            ("the mdb_load of LMDB's mdb.master3 branch will refuse the map \"%s\", because the"
                    + " unnamed map has that key with a NUL after it")
                .formatted(name));
      }
    }
  }

  private static String refusal(byte[] key, @Nullable String map) {
    String text = new String(Encoding.PRINT.encode(key), US_ASCII);
    return "LMDB takes keys of 1 to %s bytes, so mdb_load will refuse %s%s"
        .formatted(
            LMDB_MAX_KEY_BYTES,
            key.length == 0
                ? "the empty key"
                : "the key of " + key.length + " bytes \"" + text + "\"",
            map == null ? "" : " in the map \"" + map + "\"");
  }

  private static void warn(Streams streams, String warning) {
    streams.err().println("xac: warning: " + warning);
  }
}
