package io.libxac.cli;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.btree.BTreeMap;
import io.libxac.btree.FileKind;
import io.libxac.cobtree.CobTree;
import io.libxac.cobtree.CobTreeMap;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.CommandLine.Parameters;

/** A command on one tree, of either kind. Only those that add entries may create anything. */
@SuppressWarnings("NullAway.Init")
abstract class TreeCommand extends StoreCommand {
  @Parameters(index = "1", paramLabel = "FILE", description = "The tree's file.")
  Path path;

  /**
   * Checks the file before the store maps it, because a store that has once mapped a file needs it
   * for ever. A tree that has had no checkpoint yet still looks blank here.
   */
  final void checkFile(boolean mayCreate) {
    if (!Files.exists(path)) {
      if (!mayCreate) {
        throw new XacException(path + " does not exist");
      }
      return;
    }
    if (!Files.isWritable(path)) {
      return; // Then the store cannot map it anew either.
    }
    try (PlainFile file = PlainFile.open(path, 0)) {
      int start = (int) Math.min(file.size(), Long.BYTES);
      if (!isTree(file) && file.compare(0, new byte[start], 0, start) != 0) {
        throw notATree(file);
      }
    }
  }

  /** Attaches if it can, so as to go along with the mode of any running processes. */
  final Store openStore(boolean mayCreate) {
    try {
      return Store.attach(directory);
    } catch (XacException e) {
      if (!mayCreate) {
        throw e;
      }
      return Store.open(directory); // Fails likewise, unless the store was only missing.
    }
  }

  /** Throws if a page of the file is damaged. */
  final void verifyPages(Store store) {
    store.verify(store.map(path, 0));
  }

  final TreeFile openTree(Store store, boolean mayCreate) {
    MappedFile file = store.map(path, 0);
    if (store.read(file, CobTree::recognizes)) {
      int keySize = store.read(file, memory -> CobTree.open(memory).keySize());
      int valueSize = store.read(file, memory -> CobTree.open(memory).valueSize());
      return TreeFile.of(CobTreeMap.open(store, path, keySize, valueSize));
    }
    if (!mayCreate && !store.read(file, TreeCommand::isTree)) {
      throw store.read(file, this::notATree);
    }
    return TreeFile.of(BTreeMap.open(store, path));
  }

  private static boolean isTree(Memory memory) {
    return CobTree.recognizes(memory) || FileKind.of(memory).orElse(null) == FileKind.BTREE;
  }

  private CorruptStoreException notATree(Memory memory) {
    Structure found = Structure.of(memory);
    return new CorruptStoreException(
        path + " is not a tree" + (found == null ? "" : ": it is a " + found.title()));
  }
}
