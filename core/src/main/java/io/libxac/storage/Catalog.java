package io.libxac.storage;

import io.libxac.XacException;
import io.libxac.files.StoreFolder;
import io.libxac.os.Os;
import java.io.File;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * The root of a store's durable state: its data files, and where recovery starts.
 *
 * @param salt a random number for this session, which marks its log records and its control file
 * @param segmentEnd one past the last log segment that has been prepared
 */
public record Catalog(
    State state, long salt, int segmentBytes, long segmentEnd, Start start, List<Entry> files) {

  /** The state of the most recent session. The ordinals are stored on disk. */
  public enum State {
    /** It ended, and the data files hold everything. */
    CLEAN,
    /** It is open or crashed, and the log holds what the data files lack. */
    LOGGED,
    /** It is open or crashed, and only the version pool holds what the data files lack. */
    UNLOGGED
  }

  /**
   * The last checkpoint. The data files, overlaid with the carry file, are as of {@code timestamp};
   * the log goes on at {@code position}, after a record with {@code checksum}.
   */
  public record Start(long timestamp, long position, int checksum, long carry, long carryBytes) {
    public static Start at(long timestamp) {
      return new Start(timestamp, 0, 0, 0, 0);
    }
  }

  /** A data file: its path from the store's folder, and a length that it is known to have. */
  public record Entry(String path, long length) {
    /**
     * The path to record for a file. It has slashes on every system, so that a copy of the store
     * works on another. A file on another drive than the folder is recorded by its whole path.
     */
    public static String nameOf(Path file, Path folder) {
      boolean sameDrive = Objects.equals(file.getRoot(), folder.getRoot());
      return (sameDrive ? folder.relativize(file) : file)
          .toString()
          .replace(File.separatorChar, '/');
    }

    /** Throws unless the file is there, and long enough. */
    public void requireWhole(StoreFolder folder) {
      folder.requireFile(
          resolve(folder.path()),
          length,
          "; put it back as it was or, if the store was closed, take it out with xac drop");
    }

    public Path resolve(Path folder) {
      try {
        return folder.resolve(path).normalize();
      } catch (InvalidPathException e) {
        throw new XacException(
            "the store in "
                + folder
                + " has the file "
                + path
                + ", but "
                + (File.separatorChar == '/'
                    ? Os.LOCALE_ADVICE
                    : "this system allows no such name"));
      }
    }
  }

  public Catalog {
    files = List.copyOf(files);
  }

  /** Returns the catalogue of a store that no process has open. */
  public static Catalog clean(long timestamp, List<Entry> files) {
    return new Catalog(State.CLEAN, 0, 0, 0, Start.at(timestamp), files);
  }

  /** Where the data files of a store in this folder are. */
  public List<Path> paths(StoreFolder folder) {
    return files.stream().map(file -> file.resolve(folder.path())).toList();
  }

  public Catalog withSegmentEnd(long end) {
    return new Catalog(state, salt, segmentBytes, end, start, files);
  }

  public Catalog withStart(Start next) {
    return new Catalog(state, salt, segmentBytes, segmentEnd, next, files);
  }

  public Catalog withFile(Entry file) {
    List<Entry> more = new ArrayList<>(files);
    more.add(file);
    return new Catalog(state, salt, segmentBytes, segmentEnd, start, more);
  }

  /** Returns a copy with new lengths for the first {@code lengths.length} files. */
  public Catalog withLengths(long[] lengths) {
    List<Entry> longer = new ArrayList<>(files);
    for (int id = 0; id < lengths.length; id++) {
      longer.set(id, new Entry(files.get(id).path(), lengths[id]));
    }
    return new Catalog(state, salt, segmentBytes, segmentEnd, start, longer);
  }
}
