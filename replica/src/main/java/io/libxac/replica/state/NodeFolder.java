package io.libxac.replica.state;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.nodes.NodeStores;
import java.io.File;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** A node's folder, held by one node at a time, and the names of what is in it. */
public final class NodeFolder implements AutoCloseable {
  static final String STATE = "xac.state";

  /** Closing a second channel on the lock file would release this process's lock on it. */
  private static final Set<Path> HELD = ConcurrentHashMap.newKeySet();

  private final Path path;
  private final FileChannel lock;

  private NodeFolder(Path path, FileChannel lock) {
    this.path = path;
    this.lock = lock;
  }

  /**
   * Takes a folder, creating it if need be.
   *
   * @param identity which node this is. A folder is refused to any node but the one that made it
   */
  public static NodeFolder take(Path given, String identity) throws IOException {
    Path path = Files.createDirectories(given).toRealPath();
    if (!Files.isDirectory(own(path)) && Files.exists(path.resolve("xac.catalog"))) {
      throw new XacException(
          path + " holds the store of one machine; give the node a folder of its own");
    }
    if (!HELD.add(path)) {
      throw inUse(path);
    }
    NodeFolder folder = null;
    try {
      Path lock = Files.createDirectories(own(path)).resolve("lock");
      folder = new NodeFolder(path, FileChannel.open(lock, CREATE, WRITE));
      if (folder.lock.tryLock() == null) {
        throw inUse(path);
      }
      folder.claim(identity);
      return folder;
    } catch (IOException | RuntimeException e) {
      if (folder != null) {
        folder.lock.close();
      }
      HELD.remove(path);
      throw e;
    }
  }

  private static XacException inUse(Path path) {
    return new XacException("a node is running in " + path + " already");
  }

  private void claim(String identity) throws IOException {
    Path file = own(path).resolve("identity");
    if (!Files.exists(file)) {
      writeDurably(file, identity + "\n");
      sync(path);
      sync(Objects.requireNonNullElse(path.getParent(), path));
    }
    String found = Files.readString(file).strip();
    if (!found.equals(identity)) {
      throw new XacException(
          path
              + " belongs to "
              + found
              + ", and not to "
              + identity
              + "; a new or moved node needs an empty folder");
    }
  }

  /** Where a node keeps what is not the store's. */
  public static Path own(Path folder) {
    return folder.resolve(NodeStores.NODE_FOLDER);
  }

  public Path path() {
    return path;
  }

  public Path raft() {
    return own(path).resolve("raft");
  }

  Path installing() {
    return path.resolve(NodeStores.NODE_INSTALLING);
  }

  Path state() {
    return own(path).resolve(STATE);
  }

  /** Where a file is while a dropped one still has its name. */
  Path standIn(long fileId) {
    return own(path).resolve(standInName(fileId));
  }

  static String standInName(long fileId) {
    return "xac.file." + fileId;
  }

  /** Frees a name. What had it is kept, since it may be somebody's only copy. */
  void setAside(Path file) throws IOException {
    if (Files.exists(file, LinkOption.NOFOLLOW_LINKS)) {
      Path dropped = Files.createDirectories(own(path).resolve("dropped"));
      Path target = dropped.resolve(file.getFileName());
      for (int n = 2; Files.exists(target, LinkOption.NOFOLLOW_LINKS); n++) {
        target = dropped.resolve(file.getFileName() + "." + n);
      }
      Files.move(file, target);
      sync(dropped);
      sync(path);
    }
  }

  /** The exception for a folder whose copy of the data cannot be trusted. */
  public XacException unusable(String why) {
    return new CorruptStoreException(
        "the node in "
            + path
            + " cannot run: "
            + why
            + ". Remove it from the cluster, empty its folder, and join it again");
  }

  /** The exception for a folder whose commits are not those of the leader's. */
  public XacException ofAnotherCluster() {
    return new CorruptStoreException(
        path
            + " and the leader's folder come from different clusters of the same name, such as an"
            + " earlier and a later one. Copy out any data files that you want, and start this node with an empty folder");
  }

  static void writeDurably(Path file, String text) throws IOException {
    Path partial = Files.writeString(file.resolveSibling(file.getFileName() + ".new"), text);
    sync(partial);
    Files.move(partial, file, ATOMIC_MOVE);
    sync(file); // On Windows it is this that makes the name durable.
    sync(Objects.requireNonNull(file.getParent()));
  }

  /** Syncs a file or a folder. Windows can sync only a file, and only one that is open to write. */
  public static void sync(Path file) throws IOException {
    boolean windows = File.separatorChar != '/';
    if (windows && Files.isDirectory(file)) {
      return;
    }
    try (FileChannel channel = FileChannel.open(file, windows ? WRITE : READ)) {
      channel.force(true);
    }
  }

  /** What a folder holds directly, or nothing if it is missing. */
  public static List<Path> list(Path folder) throws IOException {
    try (Stream<Path> paths = Files.isDirectory(folder) ? Files.list(folder) : Stream.of()) {
      return paths.sorted().toList();
    }
  }

  /** A folder and all that it holds, the deepest first; or nothing if it is missing. */
  public static List<Path> walk(Path folder) throws IOException {
    try (Stream<Path> paths = Files.exists(folder) ? Files.walk(folder) : Stream.of()) {
      return paths.sorted(Comparator.reverseOrder()).toList();
    }
  }

  public static void deleteTree(Path folder) throws IOException {
    for (Path file : walk(folder)) {
      Files.deleteIfExists(file);
    }
  }

  @Override
  public void close() throws IOException {
    if (lock.isOpen()) {
      lock.close();
      HELD.remove(path);
    }
  }
}
