package io.libxac.replica.state;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.replica.state.ClusterFiles.Copy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Notices that another program changed a stopped node's files. One machine's store allows that, but
 * a node would then differ from the others for good, and in silence.
 */
final class StopRecord {
  private final NodeFolder folder;
  private final Path stamps;
  private final Path changed;

  StopRecord(NodeFolder folder) {
    this.folder = folder;
    this.stamps = NodeFolder.own(folder.path()).resolve("stopped");
    this.changed = NodeFolder.own(folder.path()).resolve("changed");
  }

  /** With the store closed: notes each file's size and time. */
  void write(List<Copy> copies) throws IOException {
    StringBuilder text = new StringBuilder();
    for (Copy copy : copies) {
      Path path = copy.file().path();
      path = Files.exists(path) ? path : folder.path().resolve(copy.slot().name());
      text.append(sizeOf(copy, path)).append(Files.getLastModifiedTime(path)).append('\n');
    }
    NodeFolder.writeDurably(stamps, text.toString());
  }

  private static String sizeOf(Copy copy, Path path) throws IOException {
    return copy.slot().id() + " " + Files.size(path) + " ";
  }

  /** Reads only the files whose times have changed, so a folder that was copied whole is fine. */
  void check(Store local, List<Copy> copies) throws IOException {
    if (Files.exists(stamps) && !Files.exists(changed)) {
      List<String> lines = Files.readAllLines(stamps);
      for (Copy copy : copies) {
        MappedFile file = copy.file();
        String size = sizeOf(copy, file.path());
        if (lines.stream().noneMatch(line -> line.startsWith(size))
            || (!lines.contains(size + Files.getLastModifiedTime(file.path()))
                && local.verify(file).changedPages() > 0)) {
          NodeFolder.writeDurably(changed, copy.slot().name()); // The store would forget it.
        }
      }
      Files.delete(stamps);
      NodeFolder.sync(NodeFolder.own(folder.path()));
    }
    if (Files.exists(changed)) {
      throw folder.unusable(Files.readString(changed) + " was changed while the node was stopped");
    }
  }
}
