package io.libxac.cli;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Verification;
import io.libxac.XacException;
import io.libxac.btree.BTreeMap;
import io.libxac.cobtree.CobTree;
import io.libxac.cobtree.CobTreeMap;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The commands that maintain a whole store. Only recover, when it is given files, creates one. */
@SuppressWarnings("NullAway.Init")
final class StoreCommands {
  private StoreCommands() {}

  @Command(
      name = "verify",
      description = "Checks every page of every file, and each tree, heap, queue and path store.")
  static final class Verify extends StoreCommand {
    @Override
    int run(Streams streams) throws IOException {
      int code = Main.DONE;
      try (Store store = openToRead()) {
        streams.println(directory + ": ok: store");
        for (Path file : store.files()) {
          try {
            MappedFile mapped = store.map(file, 0);
            Verification pages = store.verify(mapped);
            if (pages.changedPages() > 0) {
              streams.println(
                  file
                      + ": changed: another program last wrote "
                      + pages.changedPages()
                      + " of its pages, while the store was closed");
            }
            if (pages.uncheckedPages() > 0) {
              streams.println(
                  file + ": note: " + pages.uncheckedPages() + " of its pages had no checksum yet");
            }
            streams.println(file + ": " + store.read(mapped, Verify::verify));
          } catch (CorruptStoreException e) {
            streams.println(file + ": DAMAGED: " + e.getMessage());
            code = Main.DAMAGED;
          }
        }
      }
      return code;
    }

    private static String verify(Memory memory) {
      Structure structure = Structure.of(memory);
      if (structure == null) {
        return "not checked beyond its pages, which are ok: no known structure";
      }
      structure.verifier().accept(memory);
      return "ok: " + structure.title();
    }
  }

  @Command(name = "checkpoint", description = "Writes what is committed into the data files.")
  static final class Checkpoint extends StoreCommand {
    @Override
    int run(Streams streams) throws IOException {
      try (Store store = Store.attach(directory)) {
        store.checkpoint();
      }
      streams.println("checkpointed " + directory);
      return Main.DONE;
    }
  }

  @Command(
      name = "recover",
      description = "Brings the data files up to date after a crash, as any open would.")
  static final class Recover extends StoreCommand {
    @Option(
        names = "--accept-suspect-data",
        description =
            "Go on with the files as they are, though a power cut hit a NONDURABLE store and they"
                + " may hold parts of transactions. Run verify next.")
    private boolean acceptSuspectData;

    @Parameters(
        index = "1..*",
        paramLabel = "FILE",
        description =
            "With --accept-suspect-data: a file to take over from another store that crashed with"
                + " it. The commits that only that store holds are given up.")
    private List<Path> takenOver = List.of();

    @Override
    int run(Streams streams) throws IOException {
      long timestamp;
      try (Store store = takenOver.isEmpty() ? open() : takeOver()) {
        takenOver.forEach(file -> store.map(file, 0));
        store.checkpoint();
        timestamp = store.stats().lastCommitTimestamp();
      }
      streams.println("recovered " + directory + " up to commit timestamp " + timestamp);
      return Main.DONE;
    }

    private Store takeOver() {
      if (!acceptSuspectData) {
        throw new IllegalArgumentException("taking a file over needs --accept-suspect-data");
      }
      for (Path file : takenOver) {
        if (!Files.exists(file)) {
          throw new XacException(file + " does not exist");
        }
      }
      return Store.open(directory, Options.defaults().withSuspectDataAccepted(true));
    }

    /** Attaches first, since that alone tells a suspect store from none at all. */
    private Store open() {
      try {
        return Store.attach(directory);
      } catch (CorruptStoreException e) {
        if (!acceptSuspectData) {
          throw e;
        }
        return Store.open(directory, Options.defaults().withSuspectDataAccepted(true));
      }
    }
  }

  @Command(name = "backup", description = "Copies all data files at one snapshot. Stops no writer.")
  static final class Backup extends StoreCommand {
    @Parameters(index = "1", paramLabel = "TO", description = "A new or empty folder.")
    private Path to;

    @Override
    int run(Streams streams) throws IOException {
      try (Store store = openToRead()) {
        store.backup(to);
      } catch (IllegalStateException sameNames) {
        throw new XacException(sameNames.getMessage(), sameNames);
      }
      streams.println("backed up " + directory + " to " + to);
      return Main.DONE;
    }
  }

  @Command(name = "drop", description = "Takes a file out of a closed store, without deleting it.")
  static final class Drop extends StoreCommand {
    @Parameters(index = "1", paramLabel = "FILE", description = "The file, which may be missing.")
    private Path file;

    @Override
    int run(Streams streams) throws IOException {
      Store.drop(directory, file);
      streams.println("dropped " + file + " from " + directory);
      return Main.DONE;
    }
  }

  @Command(name = "compact", description = "Rewrites a tree of a closed store at its real size.")
  static final class Compact extends StoreCommand {
    @Parameters(index = "1", paramLabel = "FILE", description = "The tree's file.")
    private Path file;

    @Override
    int run(Streams streams) throws IOException {
      if (!Files.isRegularFile(file)) {
        throw new XacException(file + " does not exist, or is not a regular file");
      }
      Store.attach(directory).close(); // After a crash, the file may not show its kind before this.
      long before = Files.size(file);
      boolean cacheOblivious;
      try (PlainFile plain = PlainFile.open(file, 0)) {
        cacheOblivious = CobTree.recognizes(plain);
      }
      try (Progress progress = new Progress(streams)) {
        progress.show("checking " + file);
        if (cacheOblivious) {
          CobTreeMap.compact(directory, file, entries -> progress.count("copying", entries));
        } else {
          BTreeMap.compact(directory, file, entries -> progress.count("copying", entries));
        }
      }
      streams.println("compacted " + file + " from " + before + " bytes to " + Files.size(file));
      return Main.DONE;
    }
  }
}
