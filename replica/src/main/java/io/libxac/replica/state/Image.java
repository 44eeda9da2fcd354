package io.libxac.replica.state;

import static io.libxac.replica.entries.EntryFormat.PAGE_BYTES;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.replica.state.StateFile.Slot;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A backup of a node's store, with its {@link StateFile}, from which another node can catch up. */
final class Image {
  /** How much of a file one local commit brings up to date. */
  private static final int BATCH_BYTES = 4 << 20;

  final long timestamp;
  final long origin;
  final List<Slot> slots;
  private final Path folder;

  Image(Path folder) throws IOException {
    this.folder = folder;
    try (PlainFile state = PlainFile.openReadOnly(state())) {
      StateFile.check(state);
      if (state.getLong(StateFile.INSTALLING) != 0) {
        throw new IOException("the image was taken while another was being installed");
      }
      timestamp = state.getLong(StateFile.TIMESTAMP);
      origin = state.getLong(StateFile.ORIGIN);
      slots = StateFile.slots(state);
    }
  }

  /** Makes an image in an empty folder, while commits go on. */
  static void write(Store local, Path folder) throws IOException {
    local.backup(folder);
    Image image = new Image(folder);
    List<Path> dropped = new ArrayList<>(NodeFolder.list(folder));
    dropped.remove(image.state());
    image.slots.forEach(slot -> dropped.remove(image.path(slot)));
    for (Path file : dropped) {
      Files.delete(file);
    }
  }

  private Path state() {
    return folder.resolve(NodeFolder.STATE);
  }

  private Path path(Slot slot) {
    Path standIn = folder.resolve(NodeFolder.standInName(slot.id()));
    return Files.exists(standIn) ? standIn : folder.resolve(slot.name());
  }

  /** Makes a file equal to the image's, in many commits. It must be no longer than that. */
  void copy(Slot slot, Store local, MappedFile target) {
    try (PlainFile source = PlainFile.openReadOnly(path(slot))) {
      local.run(tx -> tx.memory(target).grow(source.size()));
      for (long start = 0; start < source.size(); start += BATCH_BYTES) {
        long from = start;
        long to = Math.min(source.size(), start + BATCH_BYTES);
        local.run(tx -> copyChanges(source, tx.memory(target), from, to));
      }
    }
  }

  /** Copies the state in one commit, which ends the install. Returns its local timestamp. */
  long copyState(Store local, MappedFile target) {
    try (PlainFile source = PlainFile.openReadOnly(state());
        Transaction tx = local.begin()) {
      copyChanges(source, tx.memory(target), 0, source.size());
      tx.commit();
      return tx.commitTimestamp();
    }
  }

  private static void copyChanges(Memory source, Memory target, long from, long to) {
    byte[] page = new byte[PAGE_BYTES];
    for (long at = from; at < to; at += PAGE_BYTES) {
      int length = (int) Math.min(PAGE_BYTES, to - at);
      source.getBytes(at, page, 0, length);
      if (target.compare(at, page, 0, length) != 0) {
        target.putBytes(at, page, 0, length);
      }
    }
  }
}
