package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Store;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The commands that name keys and values on the command line. */
@SuppressWarnings("NullAway.Init")
final class EntryCommands {
  private EntryCommands() {}

  private abstract static class EntryCommand extends MapCommand {
    @Option(
        names = {"-x", "--hex"},
        description = "Keys and values are hexadecimal, not UTF-8 text.")
    boolean hex;

    byte[] parse(String argument) {
      if (hex) {
        return Encoding.BYTEVALUE.decode(argument);
      }
      return checkText(argument, ", or use --hex").getBytes(UTF_8);
    }
  }

  @Command(name = "get", description = "Prints a key's value and a newline.")
  static final class Get extends EntryCommand {
    @Parameters(index = "2", paramLabel = "KEY")
    private String key;

    @Override
    int run(Streams streams) throws IOException {
      checkFile(false);
      byte[] value;
      try (Store store = openToRead()) {
        TreeFile file = openTree(store, false);
        value = store.<byte @Nullable []>query(tx -> findMap(file).get().apply(parse(key)));
      }
      if (value == null) {
        streams.err().println("xac: no such key: " + key);
        return Main.ABSENT;
      }
      streams.write(hex ? Encoding.BYTEVALUE.encode(value) : value);
      streams.write("\n");
      return Main.DONE;
    }
  }

  @Command(
      name = "put",
      description = "Sets a key's value. Creates the store and a B+-tree if need be.")
  static final class Put extends EntryCommand {
    @Parameters(index = "2", paramLabel = "KEY")
    private String key;

    @Parameters(index = "3", paramLabel = "VALUE")
    private String value;

    @Override
    int run(Streams streams) throws IOException {
      byte[] keyBytes = TreeFile.checkKey(parse(key));
      byte[] valueBytes = parse(value);
      checkName();
      checkFile(true);
      try (Store store = openStore(true)) {
        TreeFile file = openTree(store, true);
        store.run(tx -> createMap(file).put().accept(keyBytes, valueBytes));
      }
      return Main.DONE;
    }
  }

  @Command(name = "del", description = "Removes a key.")
  static final class Delete extends EntryCommand {
    @Parameters(index = "2", paramLabel = "KEY")
    private String key;

    @Override
    int run(Streams streams) throws IOException {
      checkFile(false);
      try (Store store = openStore(false)) {
        TreeFile file = openTree(store, false);
        if (store.update(tx -> findMap(file).remove().test(parse(key)))) {
          return Main.DONE;
        }
      }
      streams.err().println("xac: no such key: " + key);
      return Main.ABSENT;
    }
  }

  @Command(
      name = "scan",
      description = {
        "Prints entries in order, one a line: key, tab, value.",
        "A byte that is not text is a backslash and two hexadecimal digits."
      })
  static final class Scan extends EntryCommand {
    @Parameters(index = "2", arity = "0..1", paramLabel = "FROM", description = "The first key.")
    private @Nullable String from;

    @Parameters(
        index = "3",
        arity = "0..1",
        paramLabel = "TO",
        description = "The key to stop before.")
    private @Nullable String to;

    @Option(
        names = {"-n", "--limit"},
        paramLabel = "N",
        description = "Stop after this many entries.")
    private long remaining = Long.MAX_VALUE;

    @Override
    int run(Streams streams) throws IOException {
      if (remaining < 1) {
        throw new IllegalArgumentException("--limit must be at least 1, not " + remaining);
      }
      checkFile(false);
      try (Store store = openToRead()) {
        TreeFile file = openTree(store, false);
        return store.query(tx -> print(findMap(file), streams));
      }
    }

    private int print(TreeFile map, Streams streams) {
      if (mapName == null && !map.hasEntries() && !map.names().get().isEmpty()) {
        streams
            .err()
            .println("xac: warning: " + path + " has only named maps; scan one with -s NAME");
      }
      map.scanner()
          .scan(
              from == null ? null : parse(from),
              to == null ? null : parse(to),
              (key, value) -> {
                streams.write(show(key));
                streams.write("\t");
                streams.write(show(value));
                streams.write("\n");
                return --remaining > 0;
              });
      return Main.DONE;
    }

    private byte[] show(byte[] bytes) {
      return hex ? Encoding.BYTEVALUE.encode(bytes) : Encoding.readable(bytes);
    }
  }

  @Command(name = "maps", description = "Prints the names of a file's named maps, one a line.")
  static final class Maps extends TreeCommand {
    @Override
    int run(Streams streams) throws IOException {
      checkFile(false);
      try (Store store = openToRead()) {
        openTree(store, false).names().get().forEach(name -> streams.write(name + "\n"));
      }
      return Main.DONE;
    }
  }
}
