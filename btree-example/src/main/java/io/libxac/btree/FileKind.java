package io.libxac.btree;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.btree.paths.Hierarchy;
import io.libxac.btree.queue.Messages;
import io.libxac.btree.tree.NamedTree;
import io.libxac.btree.tree.TreeOperations;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The kinds of file in this package. Each starts with eight bytes of magic and a 32-bit format
 * version. Thread-safe.
 */
public enum FileKind {
  /** The file of a {@link BTree} or {@link BTreeMap}. */
  BTREE("XACBTREE", "B+-tree", 2),
  /** The file of a {@link CommitQueue}. */
  QUEUE("XACQUEUE", "queue", 1),
  /** The file of a {@link PathStore}. */
  PATH_STORE("XACPATHS", "path store", 1);

  private static final int MAGIC_BYTES = 8;
  private static final int HEADER_BYTES = MAGIC_BYTES + Integer.BYTES;
  private static final int MAX_BLANK_BYTES = 64 << 20;

  private final String magic;
  private final String description;
  private final int version;

  FileKind(String magic, String description, int version) {
    this.magic = magic;
    this.description = description;
    this.version = version;
  }

  /** The kind that the memory's magic number names, whatever its version. Writes nothing. */
  public static Optional<FileKind> of(Memory memory) {
    if (memory.size() >= HEADER_BYTES) {
      for (FileKind kind : values()) {
        if (memory.compare(0, kind.magic.getBytes(US_ASCII), 0, MAGIC_BYTES) == 0) {
          return Optional.of(kind);
        }
      }
    }
    return Optional.empty();
  }

  /**
   * Checks a whole file of this kind. Writes nothing.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify(Memory memory) {
    memory.exclusively(
        () -> {
          check(memory, "the file");
          switch (this) {
            case BTREE -> TreeOperations.verify(memory);
            case QUEUE -> Messages.in(memory, Messages::verify);
            case PATH_STORE -> Hierarchy.verify(memory);
          }
          return true;
        });
  }

  void verify(Store store, MappedFile file) {
    store.read(
        file,
        memory -> {
          verify(memory);
          return true;
        });
  }

  /** The kind in words, such as "B+-tree". */
  public String description() {
    return description;
  }

  /** Checks that a file is of this kind, or formats it if it is blank. Others stay as they are. */
  MappedFile open(Store store, MappedFile file, Consumer<Memory> format) {
    String name = file.path().toString();
    if (store.read(file, memory -> memory.exclusively(() -> needsFormat(memory, name)))) {
      store.run(tx -> open(tx.memory(file), name, format));
    }
    return file;
  }

  void open(Memory memory, String name, Consumer<Memory> format) {
    memory.exclusively(
        () -> {
          if (needsFormat(memory, name)) {
            format.accept(memory);
            memory.putBytes(0, magic.getBytes(US_ASCII), 0, MAGIC_BYTES);
            memory.putInt(MAGIC_BYTES, version);
          }
          return true;
        });
  }

  private boolean needsFormat(Memory memory, String name) {
    // In this order, a file in use is read no further than its header, which never changes.
    if (of(memory).isEmpty() && isBlank(memory)) {
      return true;
    }
    check(memory, name);
    return false;
  }

  private static boolean isBlank(Memory memory) {
    long size = memory.size();
    if (size > MAX_BLANK_BYTES) {
      return false;
    }
    byte[] zeros = new byte[4096];
    for (long at = 0; at < size; at += zeros.length) {
      if (memory.compare(at, zeros, 0, (int) Math.min(zeros.length, size - at)) != 0) {
        return false;
      }
    }
    return true;
  }

  private void check(Memory memory, String name) {
    FileKind found = of(memory).orElse(null);
    if (found != this) {
      String reason =
          found == null ? "it does not start with " + magic : "it is a " + found.description;
      throw new CorruptStoreException(name + " is not a " + description + ": " + reason);
    }
    int stored = memory.getInt(MAGIC_BYTES);
    int newest =
        this == BTREE
            ? NamedTree.FORMAT_VERSION
            : this == QUEUE ? Messages.FORMAT_VERSION : version;
    if (stored < version || stored > newest) {
      throw new CorruptStoreException(
          "%s is a %s of format version %s, and this release reads only version %s"
              .formatted(
                  name, description, stored, version + (newest > version ? " or " + newest : "")));
    }
    if (this == QUEUE && memory.size() < Messages.MIN_FILE_BYTES) {
      throw new CorruptStoreException(
          name + " is a queue that has been shortened to " + memory.size() + " bytes");
    }
  }
}
