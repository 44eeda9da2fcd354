package io.libxac.replica.raft;

import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.OptionalLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.LoggerFactory;

/**
 * Mends, before Ratis opens them, the states in which a crash can leave its files and from which
 * Ratis 3.3.0 does not recover. {@code LogRepairTest} shows what Ratis does with each by itself.
 *
 * <ul>
 *   <li>It fills a segment with zeros before it writes, and forgives a torn entry only at the end
 *       of the file.
 *   <li>After a snapshot has arrived, it drops the closed segments that the snapshot covers but not
 *       the open one, and then cannot append.
 *   <li>It puts a snapshot in place by two renames, between which there is none.
 *   <li>It shortens a closed segment and then renames it, and in between the name is wrong.
 * </ul>
 *
 * <p>Ratis also accepts a log that has lost its last entries. This refuses one that ends before the
 * {@link SyncedIndex} or lacks a segment, and then changes no segment.
 */
final class LogRepair {
  private static final Pattern SEGMENT = Pattern.compile("log_(?:inprogress_)?([0-9]+)(-[0-9]+)?");

  /** The log has damage that no crash explains. */
  static final class Damage extends IOException {
    private static final long serialVersionUID = 1;

    Damage(String message) {
      super(message);
    }
  }

  private LogRepair() {}

  /**
   * Takes the folder of the group, which need not exist. Returns the index up to which the log, or
   * else the snapshot, is now durable.
   */
  static long run(Path group) throws IOException {
    Path current = group.resolve("current");
    OptionalLong synced = SyncedIndex.readIn(group);
    if (!Files.isDirectory(current)) {
      return requireSynced(-1, synced, current);
    }
    long marked = Snapshots.newestIndexIn(restoreMarks(group));
    List<Matcher> names =
        NodeFolder.list(current).stream()
            .map(path -> SEGMENT.matcher(String.valueOf(path.getFileName())))
            .filter(Matcher::matches)
            .sorted(Comparator.comparingLong(found -> Long.parseLong(found.group(1))))
            .toList();
    if (names.isEmpty()) {
      return requireSynced(marked, synced, current);
    }
    requireNoGap(names, marked, current);
    Matcher name = names.get(names.size() - 1);
    Path path = current.resolve(name.group());
    Segment segment = new Segment(Files.readAllBytes(path));
    long last = Long.parseLong(name.group(1)) + segment.entries - 1;
    long end = requireSynced(Math.max(last, marked), synced, path);
    boolean open = name.group(2) == null;
    if (segment.hasBrokenEntry()) {
      // Sectors of zeros are common in whole entries too, so only the record makes them a sign.
      if (!open || !(segment.stopsShort() || (synced.isPresent() && segment.lacksASector()))) {
        throw new Damage("entry " + (last + 1) + " of its log is damaged, in " + path);
      }
      cut(path, segment.wholeBytes);
    }
    NodeFolder.sync(path); // Ratis will vouch for entries that a kill left in the page cache.
    if (open && last < marked) {
      Files.delete(path);
    } else if (!open && segment.entries > 0 && !name.group(2).equals("-" + last)) {
      Files.move(path, current.resolve("log_" + name.group(1) + "-" + last));
    }
    NodeFolder.sync(current);
    return end;
  }

  /** Ratis would wait for ever for an entry that is missing just after the snapshot. */
  private static void requireNoGap(List<Matcher> segments, long marked, Path where) throws Damage {
    long next = marked + 1;
    for (Matcher name : segments) {
      if (Long.parseLong(name.group(1)) > next) {
        throw new Damage("the segment with entry " + next + " of its log is missing, in " + where);
      }
      if (name.group(2) != null) {
        next = Math.max(next, Long.parseLong(name.group(2).substring(1)) + 1);
      }
    }
  }

  private static long requireSynced(long end, OptionalLong synced, Path where) throws Damage {
    if (end < synced.orElse(end)) {
      throw new Damage(
          "its log was synced up to entry %d, but entry %d is damaged or missing, in %s"
              .formatted(synced.getAsLong(), end + 1, where));
    }
    return end;
  }

  private static Path restoreMarks(Path group) throws IOException {
    Path marks = group.resolve("sm");
    for (Path old : NodeFolder.list(group)) {
      if (String.valueOf(old.getFileName()).startsWith("sm.tmp")) {
        if (Snapshots.newestIndexIn(marks) < 0) {
          NodeFolder.deleteTree(marks);
          Files.move(old, marks);
        } else {
          NodeFolder.deleteTree(old);
        }
      }
    }
    NodeFolder.sync(Files.createDirectories(marks));
    NodeFolder.sync(group);
    return marks;
  }

  private static void cut(Path segment, long length) throws IOException {
    LoggerFactory.getLogger(LogRepair.class)
        .warn("dropping an unfinished entry at offset {} of {}", length, segment);
    try (RandomAccessFile file = new RandomAccessFile(segment.toFile(), "rw")) {
      file.setLength(length);
    }
  }
}
