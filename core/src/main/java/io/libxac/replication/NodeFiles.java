package io.libxac.replication;

import io.libxac.XacException;
import io.libxac.files.Folders;
import io.libxac.os.Os;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** The files that show others that a store's folder is a node's. */
public final class NodeFiles {
  /** The folder in which a node keeps its own files. */
  public static final String FOLDER = "xac.node";

  /** A file that exists while a node is installing a snapshot. */
  public static final String INSTALLING = FOLDER + "/installing";

  private NodeFiles() {}

  /** Why the store's files must not be changed from outside a cluster, if it belongs to one. */
  public static @Nullable String refusal(Path folder) {
    return Folders.holdsOtherThanFile(folder.resolve(FOLDER))
        ? "the store in "
            + folder
            + " is a node of a cluster, so only the Store that the node gives may change it"
        : null;
  }

  /** Throws if the store in a folder belongs to a cluster. */
  public static void requireNoNode(Path folder) {
    String refusal = refusal(folder);
    if (refusal != null) {
      throw new XacException(refusal);
    }
  }

  /** Throws if a node is replacing the files' contents, so that they may be of no one time. */
  public static void requireWhole(Path folder) {
    if (Os.current().statusOf(folder.resolve(INSTALLING)) != null) {
      throw new XacException(
          "the node in "
              + folder
              + " is copying another node's files; try again when it has finished");
    }
  }
}
