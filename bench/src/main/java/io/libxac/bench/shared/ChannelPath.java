package io.libxac.bench.shared;

import java.nio.channels.FileChannel;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.h2.mvstore.MVStore;
import org.h2.store.fs.FilePath;
import org.h2.store.fs.FilePathWrapper;

/** Gives H2's MVStore a channel in place of a file, through H2's own interface for file systems. */
public final class ChannelPath extends FilePathWrapper {
  private static final Map<String, FileChannel> OPENING = new ConcurrentHashMap<>();

  static {
    FilePath.register(new ChannelPath());
  }

  /** Opens a store that writes only when it is told to commit. */
  public static MVStore open(FileChannel channel) {
    String name = "channel:/" + UUID.randomUUID();
    OPENING.put(name, channel);
    try {
      return new MVStore.Builder().fileName(name).autoCommitDisabled().open();
    } finally {
      OPENING.remove(name);
    }
  }

  @Override
  public String getScheme() {
    return "channel";
  }

  @Override
  public FileChannel open(String mode) {
    return Objects.requireNonNull(OPENING.get(name), name);
  }
}
