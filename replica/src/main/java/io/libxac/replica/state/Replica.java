package io.libxac.replica.state;

import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.nodes.NodeStores;
import io.libxac.replica.entries.Entry;
import io.libxac.replica.entries.Verdict;
import io.libxac.replica.state.ClusterFiles.Copy;
import io.libxac.replica.state.StateFile.Slot;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * One node's copy of the store. One thread at a time may {@link #apply} or {@link #install}, and
 * any may call the rest.
 */
public final class Replica implements AutoCloseable {
  private final NodeFolder folder;
  private final Store local;
  private final MappedFile stateFile;
  private final ClusterFiles files;
  private final Timeline timeline = new Timeline();
  private Applier applier;
  private volatile boolean installing;

  private Replica(NodeFolder folder, Store local) throws IOException {
    this.folder = folder;
    this.local = local;
    stateFile = local.map(folder.state(), StateFile.LENGTH);
    local.run(tx -> StateFile.open(tx.memory(stateFile)));
    files = new ClusterFiles(folder, local, local.read(stateFile, StateFile::slots));
    new StopRecord(folder).check(local, files.all());
    applier = new Applier(local, stateFile, files, timeline);
    installing = read(StateFile.INSTALLING) != 0;
    if (installing) {
      timeline.advanceTo(read(StateFile.TIMESTAMP));
    } else {
      Files.deleteIfExists(folder.installing());
      timeline.resumeAt(local.stats().lastCommitTimestamp(), read(StateFile.TIMESTAMP));
    }
  }

  /** Opens the store in a node's folder, creating or recovering it first. */
  public static Replica open(NodeFolder folder, Options options) throws IOException {
    Replica replica = openAsItIs(folder, options);
    if (replica.installing || replica.files.untidy().isEmpty()) {
      return replica;
    }
    replica.close();
    return openAsItIs(folder, options);
  }

  private static Replica openAsItIs(NodeFolder folder, Options options) throws IOException {
    Store local = NodeStores.openForApplying(folder.path(), options);
    try {
      return new Replica(folder, local);
    } catch (IOException | RuntimeException e) {
      local.close();
      throw e;
    }
  }

  private long read(long field) {
    return local.read(stateFile, state -> state.getLong(field));
  }

  public NodeFolder folder() {
    return folder;
  }

  public ClusterFiles files() {
    return files;
  }

  public Timeline timeline() {
    return timeline;
  }

  /** The local store's number for the file that holds the state. */
  public int stateFileNumber() {
    return NodeStores.number(stateFile);
  }

  /** Whether an install has begun and not ended, perhaps before a crash. */
  public boolean isInstalling() {
    return installing;
  }

  /** Applies the entry at an index of the log, unless the store has it already. */
  public Verdict apply(long index, Entry entry) throws IOException {
    return applier.apply(index, entry);
  }

  /** Makes all that has been applied durable here, so that the log need not keep it. */
  public void sync() {
    local.sync();
  }

  /** Writes an image of the store into an empty folder. */
  public void writeImage(Path image) throws IOException {
    Image.write(local, image);
  }

  /**
   * Brings the store up to another node's image, durably, unless it is that far already.
   * Transactions that have begun keep their snapshots, and new ones wait. After a crash, it has to
   * be called again with the same image.
   */
  public void install(Path imageFolder) throws IOException {
    Image image = new Image(imageFolder);
    if (timeline.origin() != 0 && timeline.origin() != image.origin) {
      throw folder.ofAnotherCluster();
    }
    if (image.timestamp <= timeline.newest()) {
      return;
    }
    installing = true;
    NodeFolder.writeDurably(folder.installing(), "");
    timeline.breakAt(local.stats().lastCommitTimestamp() + 1);
    local.run(tx -> tx.memory(stateFile).putLong(StateFile.INSTALLING, 1));
    List<Copy> copies = new ArrayList<>();
    for (Slot slot : image.slots) {
      Copy copy = files.withId(slot.id());
      copy = copy != null ? copy : files.create(slot, 0);
      image.copy(slot, local, copy.file());
      copies.add(copy);
    }
    long snapshot = image.copyState(local, stateFile);
    local.sync();
    files.all().stream().filter(copy -> !copies.contains(copy)).forEach(files::remove);
    copies.forEach(files::add);
    applier = new Applier(local, stateFile, files, timeline);
    installing = false;
    Files.delete(folder.installing());
    timeline.resumeAt(snapshot, image.timestamp);
  }

  /** Leaves every commit in the plain files, each under its own name. */
  @Override
  public void close() throws IOException {
    List<Path> untidy;
    try (local) {
      untidy = files.untidy();
    }
    if (!installing) {
      files.tidy(untidy);
      new StopRecord(folder).write(files.all());
    }
  }
}
