package io.libxac.workspace;

import io.libxac.control.ConflictCounts;
import io.libxac.control.RecentPages;
import io.libxac.control.SharedState;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.log.RecordWriter;
import io.libxac.os.BusErrors;
import io.libxac.versions.CommitCheck;
import io.libxac.versions.Versions;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/** A finished transaction's read set and write set, as a commit works through them. */
public final class Changes {

  private static final int FEW_PAGES = 4096;

  /** Whether the transaction failed only because it had not captured its reads. */
  public boolean speculationFailed;

  /** The files whose reads were not captured. Any other commit to one of them is a conflict. */
  final IntArrayList speculativeFiles = new IntArrayList();

  private final RecentPages recent;
  private final ConflictCounts counts;
  private final TransactionPages pages;
  private final PageSet set;
  private final Versions versions;
  private final FileSizes sizes;
  private final PendingAdds adds;
  private final Consumer<RecordWriter> logWriter = this::writeTo;

  /** The entries of the real pages that the commit writes. */
  private int[] written = new int[FEW_PAGES];

  private int writtenCount;
  private boolean hasPendingEffects;
  private int maxPages;
  private long maxLines;
  private boolean rebased;

  Changes(SharedState shared, TransactionPages pages, FileSizes sizes, PendingAdds adds) {
    this.counts = shared.conflicts;
    this.recent = shared.recent;
    this.pages = pages;
    this.set = pages.set;
    this.versions = pages.versions;
    this.sizes = sizes;
    this.adds = adds;
  }

  /** Works out the most that the commit can write, given the most pages that its effects can. */
  public void measure(int effectPages) {
    maxPages = effectPages;
    maxLines = (long) effectPages * Long.SIZE;
    rebased = false;
    hasPendingEffects = false;
    writtenCount = 0;
    for (int entry = 0; entry < set.count(); entry++) {
      long lines = set.writtenLines(entry);
      if (lines == 0) {
        continue;
      }
      long key = set.key(entry);
      if (ScratchFiles.isReal(key)) {
        listWritten(entry);
      } else {
        hasPendingEffects = true;
      }
      if (ScratchFiles.isReal(key) || ScratchFiles.isDeltas(key)) {
        maxPages++;
        maxLines += Long.bitCount(lines);
      }
    }
  }

  private void listWritten(int entry) {
    if (writtenCount == written.length) {
      written = Arrays.copyOf(written, 2 * writtenCount);
    }
    written[writtenCount++] = entry;
  }

  public Snapshot snapshot() {
    return pages.snapshot;
  }

  public int maxPages() {
    return maxPages;
  }

  public long maxLines() {
    return maxLines;
  }

  /** Whether a commit after the snapshot wrote a line that this one touched. */
  public boolean conflicts() {
    if (failsSpeculation()) {
      return true;
    }
    int entry = firstConflict(Versions.PUBLISHED);
    if (entry != PageSet.NONE) {
      counts.countConflict(set.key(entry));
    }
    return entry != PageSet.NONE;
  }

  /**
   * Where a conflict is. The offset is -1 for a file's size, and for a file that was read whole.
   */
  public record Place(int file, long offset) {}

  /** The first conflict with what has been committed so far, or null if there is none. */
  public @Nullable Place findConflict() {
    long snapshot = pages.snapshot.timestamp();
    int entry = firstConflict(Versions.PUBLISHED);
    if (entry != PageSet.NONE) {
      long key = set.key(entry);
      long lines = versions.changedLines(key, snapshot, Versions.PUBLISHED) & touchedLines(entry);
      long offset =
          Pages.offset(Pages.page(key))
              + (long) Long.numberOfTrailingZeros(lines) * Pages.LINE_BYTES;
      return new Place(Pages.file(key), Pages.page(key) == Pages.SIZE_PAGE ? -1 : offset);
    }
    for (int i = 0; i < speculativeFiles.size(); i++) {
      if (recent.mayHaveChanged(speculativeFiles.getInt(i), snapshot)) {
        return new Place(speculativeFiles.getInt(i), -1);
      }
    }
    return null;
  }

  /** The files that the commit writes, by its effects too. */
  public BitSet writtenFiles() {
    BitSet files = new BitSet();
    for (int entry = 0; entry < set.count(); entry++) {
      if (set.writtenLines(entry) != 0) {
        files.set(ScratchFiles.realFile(set.key(entry)));
      }
    }
    return files;
  }

  public BitSet touchedFiles() {
    BitSet files = new BitSet();
    speculativeFiles.forEachInt(files::set);
    for (int entry = 0; entry < set.count(); entry++) {
      files.set(ScratchFiles.realFile(set.key(entry)));
    }
    return files;
  }

  /** For an update that knows the files which it has read whole to be unchanged. */
  public void forgetWholeFiles() {
    speculativeFiles.clear();
  }

  private boolean failsSpeculation() {
    for (int i = 0; i < speculativeFiles.size(); i++) {
      speculationFailed |=
          recent.mayHaveChanged(speculativeFiles.getInt(i), pages.snapshot.timestamp());
    }
    return speculationFailed;
  }

  /** Readies the object for the next transaction. */
  void reset() {

    speculationFailed = false;
    speculativeFiles.clear();
    if (written.length > FEW_PAGES) {
      written = new int[FEW_PAGES];
    }
  }

  private int firstConflict(long upTo) {
    long snapshot = pages.snapshot.timestamp();
    for (int entry = 0; entry < set.count(); entry++) {
      if ((versions.changedLines(set.key(entry), snapshot, upTo) & touchedLines(entry)) != 0) {
        return entry;
      }
    }
    return PageSet.NONE;
  }

  private long touchedLines(int entry) {
    return set.readLines(entry) | set.writtenLines(entry);
  }

  /**
   * For a probe: says whether a commit has changed what it read, and lets go of its old snapshot.
   */
  public boolean readsChanged() {
    long latest = pages.snapshot.pinLatest();
    boolean changed = firstConflict(latest) != PageSet.NONE;
    for (int i = 0; i < speculativeFiles.size(); i++) {
      changed |= recent.mayDiffer(speculativeFiles.getInt(i), pages.snapshot.timestamp(), latest);
    }
    pages.snapshot.moveTo(latest);
    return changed;
  }

  /**
   * Validates the transaction, under the latch, and moves it to the newest commit. Returns false
   * for a conflict. If others changed lines that it never touched, those are merged into its
   * copies.
   */
  public boolean rebase(long clock) {
    if (pages.snapshot.isFailed() || failsSpeculation()) {
      return false;
    }
    long snapshot = pages.snapshot.timestamp();
    for (int entry = 0; clock != snapshot && entry < set.count(); entry++) {
      long key = set.key(entry);
      long changed = versions.changedLines(key, snapshot, clock);
      if (changed == 0) {
        continue;
      }
      if ((changed & touchedLines(entry)) != 0) {
        counts.countConflict(key);
        return false;
      }
      int frame = versions.visible(key, clock);
      set.setFrame(entry, frame);
      if (set.copy(entry) != PageSet.NONE) {
        ByteBuffer version = pages.versionBuffer(key, frame);
        Pages.copyLines(
            changed,
            version,
            TransactionPages.versionIndex(key, frame, version),
            pages.buffer(entry),
            pages.index(entry));
      }
    }
    pages.snapshot.moveToTip(clock);
    rebased = true;
    return true;
  }

  /**
   * Whether {@link #rebase} has succeeded. If so, the commit cannot leave the latch and try again.
   */
  public boolean isRebased() {
    return rebased;
  }

  /** After {@link #rebase}: does the additions and growths that waited for the commit. */
  public void settle() {
    if (!hasPendingEffects) {
      return;
    }
    for (int entry = 0; entry < set.count(); entry++) {
      long key = set.key(entry);
      if (ScratchFiles.isDeltas(key) && set.writtenLines(entry) != 0) {
        if (Pages.page(key) == Pages.SIZE_PAGE) {
          sizes.settle(ScratchFiles.realFile(key));
        } else {
          adds.settle(ScratchFiles.realFile(key), Pages.page(key), set.writtenLines(entry));
        }
      }
    }
    writtenCount = 0;
    for (int entry = 0; entry < set.count(); entry++) {
      if (isWritten(entry)) {
        listWritten(entry);
      }
    }
  }

  /** After {@link #settle}: passes every page that the commit writes to the check. */
  public void checkWith(CommitCheck check) {
    for (int i = 0; i < writtenCount; i++) {
      int entry = written[i];
      long key = set.key(entry);
      if (!check.isWellInside(key)) {
        int grown = set.find(Pages.key(Pages.file(key), Pages.SIZE_PAGE));
        long newSize =
            grown != PageSet.NONE && isWritten(grown)
                ? pages.buffer(grown).getLong(pages.index(grown))
                : CommitCheck.SAME_SIZE;
        check.page(key, set.writtenLines(entry), pages.buffer(entry), pages.index(entry), newSize);
      }
    }
    BusErrors.deliver();
  }

  /** What writes the changed words of every page into the log. */
  public Consumer<RecordWriter> logWriter() {
    return logWriter;
  }

  private void writeTo(RecordWriter log) {
    for (int i = 0; i < writtenCount; i++) {
      int entry = written[i];
      long key = set.key(entry);
      int frame = set.frame(entry);
      ByteBuffer version = pages.versionBuffer(key, frame);
      log.addChanges(
          key,
          set.writtenLines(entry),
          pages.buffer(entry),
          pages.index(entry),
          version,
          TransactionPages.versionIndex(key, frame, version));
    }
  }

  public void install(long timestamp) {
    for (int i = 0; i < writtenCount; i++) {
      int entry = written[i];
      long key = set.key(entry);
      int copy = set.copy(entry);
      recent.record(key, timestamp);
      versions.install(
          key,
          timestamp,
          set.writtenLines(entry),
          pages.copies.buffer(copy),
          PrivatePages.index(copy));
    }
    BusErrors.deliver();
  }

  /** Is told the entries of a read set and a write set. A page's bytes start at the index. */
  public interface Visitor {
    void touched(long key, long readLines, long writtenLines, ByteBuffer page, int index);

    /** The additions that wait for a page. For the size page, the size to grow to. */
    void added(long key, long lines, ByteBuffer deltas, int index);

    /** Any other commit to the file is a conflict. */
    void readWhole(int file);
  }

  /** Passes on all but what its effects will do, for a commit that is made elsewhere. */
  public void describe(Visitor visitor) {
    speculativeFiles.forEachInt(visitor::readWhole);
    for (int entry = 0; entry < set.count(); entry++) {
      long key = set.key(entry);
      long lines = set.writtenLines(entry);
      if (ScratchFiles.isReal(key) && touchedLines(entry) != 0) {
        ByteBuffer page = lines != 0 ? pages.buffer(entry) : Chunks.ZEROS;
        visitor.touched(
            key, set.readLines(entry), lines, page, lines != 0 ? pages.index(entry) : 0);
      } else if (ScratchFiles.isDeltas(key) && lines != 0) {
        long real = Pages.key(ScratchFiles.realFile(key), Pages.page(key));
        visitor.added(real, lines, pages.buffer(entry), pages.index(entry));
      }
    }
  }

  private boolean isWritten(int entry) {
    return set.writtenLines(entry) != 0 && ScratchFiles.isReal(set.key(entry));
  }
}
