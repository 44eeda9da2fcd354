package io.libxac.replica.state;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.nodes.NodeStores;
import io.libxac.replica.state.StateFile.Slot;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * This node's copies of the cluster's files. One thread changes them, and any may ask.
 *
 * <p>A store cannot let go of a file while it is open. So a dropped file stays in the local store
 * until the node stops or starts, when {@link #tidy} takes it out. If its name is mapped again
 * meanwhile, the new file has a stand-in name until then.
 */
public final class ClusterFiles {
  private static final int LOCAL_PLACES = 250;

  /** A file of the cluster, and this node's copy as the applying store has mapped it. */
  record Copy(Slot slot, MappedFile file) {}

  private final NodeFolder folder;
  private final Store local;
  private final Map<Long, Copy> byId = new ConcurrentHashMap<>();
  private final Map<Integer, Copy> byNumber = new ConcurrentHashMap<>();

  /** The objects that programs have been given, by file id. */
  private final Map<Long, MappedFile> handedOut = new ConcurrentHashMap<>();

  ClusterFiles(NodeFolder folder, Store local, List<Slot> slots) {
    this.folder = folder;
    this.local = local;
    for (Slot slot : slots) {
      Path standIn = folder.standIn(slot.id());
      Path path = Files.exists(standIn) ? standIn : home(slot);
      if (!Files.exists(path)) {
        throw folder.unusable(path + " is missing");
      }
      add(new Copy(slot, local.map(path, 0)));
    }
  }

  private Path home(Slot slot) {
    return folder.path().resolve(slot.name());
  }

  List<Copy> all() {
    return List.copyOf(byId.values());
  }

  @Nullable Copy withId(long id) {
    return byId.get(id);
  }

  @Nullable Copy withNumber(int number) {
    return byNumber.get(number);
  }

  @Nullable Copy named(String name) {
    return all().stream().filter(copy -> copy.slot().name().equals(name)).findAny().orElse(null);
  }

  /** The cluster's name for the copy at a path, or null. */
  public @Nullable String nameAt(Path path) {
    return all().stream()
        .filter(copy -> copy.file().path().equals(path))
        .map(copy -> copy.slot().name())
        .findAny()
        .orElse(null);
  }

  boolean has(String name) {
    return named(name) != null;
  }

  /** The cluster's id for a file of the local store, or 0 if it has none. */
  public long idOf(int number) {
    Copy copy = withNumber(number);
    return copy == null ? 0 : copy.slot().id();
  }

  /** The lowest slot that is free, or -1. */
  int freeSlot() {
    List<Integer> used = all().stream().map(copy -> copy.slot().number()).toList();
    return IntStream.range(0, StateFile.MAX_FILES)
        .filter(number -> !used.contains(number))
        .findFirst()
        .orElse(-1);
  }

  /** Gives a program its object for a file, or null if the cluster has no such file. */
  public synchronized @Nullable MappedFile handOut(String name, Function<Path, MappedFile> open) {
    Copy copy = named(name);
    if (copy == null) {
      return null;
    }
    return handedOut.computeIfAbsent(copy.slot().id(), id -> open.apply(copy.file().path()));
  }

  /** Throws if a new file of this name would not be what the caller expects, or would not fit. */
  public synchronized void checkNew(String name) {
    Path path = folder.path().resolve(name);
    List<Path> known = local.files();
    if (Files.exists(path, LinkOption.NOFOLLOW_LINKS) && !known.contains(path)) {
      throw new XacException(
          path
              + " exists on this node but not in the cluster, where a new file starts empty. Move"
              + " it out of the node's folder, and bring its contents in with Node.copyIn");
    }
    if (!has(name) && known.size() >= LOCAL_PLACES) {
      throw new StoreFullException(
          "too many files have been dropped; restart each node in turn to free their places");
    }
  }

  /** Makes this node's copy of a new file. Nobody sees it until {@link #add}. */
  synchronized Copy create(Slot slot, long length) throws IOException {
    Path path = folder.standIn(slot.id());
    if (!Files.exists(path) && !local.files().contains(home(slot))) {
      path = home(slot);
      folder.setAside(path);
    }
    return new Copy(slot, local.map(path, length));
  }

  synchronized void add(Copy copy) {
    byNumber.put(NodeStores.number(copy.file()), copy);
    byId.put(copy.slot().id(), copy);
  }

  synchronized void remove(Copy copy) {
    byId.remove(copy.slot().id());
    byNumber.remove(NodeStores.number(copy.file()));
    MappedFile given = handedOut.remove(copy.slot().id());
    if (given != null) {
      NodeStores.retire(given);
    }
  }

  /** The files that the local store has but should not have, or not under those names. */
  List<Path> untidy() {
    List<Path> paths = new ArrayList<>(local.files());
    paths.remove(folder.state());
    all().stream()
        .filter(copy -> copy.file().path().equals(home(copy.slot())))
        .forEach(copy -> paths.remove(copy.file().path()));
    return paths;
  }

  /**
   * With the store closed: takes those files out of it, sets the dropped ones aside, and gives the
   * others their names. A crash may come anywhere, because a file counts as being under its
   * stand-in name for as long as that exists.
   */
  void tidy(List<Path> untidy) throws IOException {
    List<Path> live = all().stream().map(copy -> copy.file().path()).toList();
    for (Path path : untidy) {
      try {
        NodeStores.drop(folder.path(), path);
      } catch (XacException attached) {
        return; // A tool has the store open. The next start or stop does the rest.
      }
      if (!live.contains(path)) {
        folder.setAside(path);
      }
    }
    for (Copy copy : all()) {
      Path home = home(copy.slot());
      if (!copy.file().path().equals(home)) {
        folder.setAside(home);
        Files.move(copy.file().path(), home);
        NodeFolder.sync(folder.path());
        NodeFolder.sync(NodeFolder.own(folder.path()));
      }
    }
  }
}
