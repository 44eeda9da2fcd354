package io.libxac.cli;

import io.libxac.Store;
import java.io.IOException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "dump",
    description = "Writes a snapshot of a tree for mdb_load, db_load or xac load.")
final class DumpCommand extends TreeCommand {
  private static final long MEBIBYTE = 1 << 20;

  // A generous bound on what LMDB needs. Its map is sparse, so the excess costs nothing.
  private static final int LMDB_BYTES_PER_ENTRY = 32;
  private static final int LMDB_SLACK_FACTOR = 8;
  private static final long LMDB_SPARE_MEBIBYTES = 16;

  @Option(
      names = {"-p", "--print"},
      description = "Write printable characters as they are, not in hexadecimal.")
  private boolean print;

  @Option(
      names = "--mapsize",
      description =
          "Add a mapsize line. mdb_load needs one for more than about 1 MiB; db_load refuses it.")
  private boolean mapSize;

  @Override
  int run(Streams streams) throws IOException {
    checkFile(false);
    try (Store store = openStore(false)) {
      TreeFile tree = openTree(store, false);
      return store.query(tx -> dump(tree, streams));
    }
  }

  private int dump(TreeFile tree, Streams streams) {
    Encoding encoding = print ? Encoding.PRINT : Encoding.BYTEVALUE;
    streams.write("VERSION=3\nformat=" + (print ? "print" : "bytevalue") + "\ntype=btree\n");
    if (mapSize) {
      streams.write("mapsize=" + lmdbMapBytes(tree) + "\n");
    }
    streams.write("HEADER=END\n");
    tree.scanner()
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
    return Main.DONE;
  }

  private static long lmdbMapBytes(TreeFile tree) {
    long[] bytes = {0};
    tree.scanner()
        .scan(
            null,
            null,
            (key, value) -> {
              bytes[0] += key.length + value.length + LMDB_BYTES_PER_ENTRY;
              return true;
            });
    return (bytes[0] * LMDB_SLACK_FACTOR / MEBIBYTE + LMDB_SPARE_MEBIBYTES) * MEBIBYTE;
  }
}
