package io.libxac.transactions;

import io.libxac.files.DataFile;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** What a context's present update has by way of priority, or as an exclusive update. */
public final class Hold {
  /** The sequencer's grant, or 0. */
  long grant;

  /** The files of an exclusive update. */
  @Nullable BitSet exclusiveFiles;

  private final Sequencer sequencer;

  Hold(Sequencer sequencer) {
    this.sequencer = sequencer;
  }

  /** Whether this is an exclusive update, and has named a file. */
  public boolean isExclusiveOn(int file) {
    return exclusiveFiles != null && exclusiveFiles.get(file);
  }

  /** Throws if this is an exclusive update of other files. */
  DataFile admit(DataFile file) {
    if (exclusiveFiles != null && !exclusiveFiles.get(file.id())) {
      throw new IllegalStateException(
          "an exclusive update can touch only the files that it named, and "
              + file.path()
              + " is not one of them");
    }
    return file;
  }

  /** May be cut short and called again. */
  void end() {
    if (grant != 0) {
      sequencer.releasePriority(grant);
      grant = 0;
    }
    if (exclusiveFiles != null) {
      exclusiveFiles = null;
    }
  }
}
