package io.libxac.checksums;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.CorruptStoreException;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.os.DiskFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Reads pages of a data file and compares them with their checksums. It takes no lock and writes
 * nothing, so a checkpoint may be writing the same pages. For one thread at a time.
 */
public final class PageChecker {
  /** In place of a page: none was found. */
  public static final int NO_PAGE = -1;

  /** A page counts as damaged once it has differed this many times from an unchanged entry. */
  private static final int CONFIRMATIONS = 3;

  private final Path path;
  private final DiskFile data;
  private final @Nullable SumFile sums;
  private final PageReader reader = new PageReader();
  private final ByteBuffer entries = Pages.allocate(PageReader.BATCH_PAGES * Long.BYTES);
  private long changedPages;
  private long unknownPages;
  private boolean lacksSums;
  private boolean hasPendingPages;

  /** With no checksum file, every page is unknown. */
  public PageChecker(Path path, DiskFile data, @Nullable SumFile sums) {
    this.path = path;
    this.data = data;
    this.sums = sums;
  }

  /** How many of the pages read so far were last written by another program. */
  public long changedPages() {
    return changedPages;
  }

  /** How many of the pages read so far have no checksum. */
  public long unknownPages() {
    return unknownPages;
  }

  /** Whether any of the pages that were read last lacks a checksum of this era. */
  public boolean lacksSums() {
    return lacksSums;
  }

  /** Whether any of the pages that were read last is marked as pending. */
  public boolean hasPendingPages() {
    return hasPendingPages;
  }

  /** The first page, from this one on, that is worth reading. */
  public int nextUsedPage(int page) {
    return sums != null
        ? sums.nextUsedPage(data, page)
        : Pages.pageAt(Math.min(data.nextData(Pages.offset(page)), Pages.offset(Pages.SIZE_PAGE)));
  }

  /**
   * Reads up to {@link PageReader#BATCH_PAGES} pages, and returns them in a buffer that lasts until
   * the next call.
   *
   * @throws CorruptStoreException if one is damaged
   */
  public ByteBuffer read(int first, int count) {
    int page = firstDamaged(first, count, true);
    if (page != NO_PAGE) {
      throw new CorruptStoreException(
          path
              + (" is damaged at page %d, from byte %d: the page does not match its checksum in %s, or"
                      + " did not when a commit built on it; restore a backup, or accept the data by closing the store and deleting that checksum file")
                  .formatted(page, Pages.offset(page), Objects.requireNonNull(sums).path));
    }
    return reader.buffer();
  }

  /**
   * The first page of a range that differs from what the store wrote there, or {@link #NO_PAGE}.
   */
  public int firstMismatch(int from, int to) {
    for (int page = nextUsedPage(from); page < to; ) {
      int count = Math.min(PageReader.BATCH_PAGES, to - page);
      int found = firstDamaged(page, count, false);
      if (found != NO_PAGE) {
        return found;
      }
      page = page + count < to ? nextUsedPage(page + count) : to;
    }
    return NO_PAGE;
  }

  private int firstDamaged(int first, int count, boolean orTainted) {
    int inFile = Pages.count(reader.read(data, first, count));
    lacksSums = false;
    hasPendingPages = false;
    if (sums == null) {
      unknownPages += inFile;
      return NO_PAGE;
    }
    readEntries(sums, first, entries.clear().limit(count * Long.BYTES));
    for (int i = 0; i < count; i++) {
      long entry = entries.getLong(i * Long.BYTES);
      Verdict verdict = Entries.judge(entry, first + i, reader.sum(i), sums.header);
      if (verdict == Verdict.DAMAGED) {
        verdict = readAgain(sums, first + i, i);
      }
      if (verdict == Verdict.DAMAGED || (verdict == Verdict.TAINTED && orTainted)) {
        return first + i;
      }
      changedPages += verdict == Verdict.CHANGED ? 1 : 0;
      unknownPages += verdict == Verdict.UNKNOWN ? 1 : 0;
      hasPendingPages |= Entries.isPending(entry);
      lacksSums |=
          entry == Entries.NONE
              ? first + i < sums.header.eraPages()
              : !Entries.isPending(entry) && !Entries.isOfEra(entry, sums.header.era());
    }
    return NO_PAGE;
  }

  private static void readEntries(SumFile sums, int first, ByteBuffer to) {
    int count = sums.io.read(Entries.position(first), to);
    to.put(count, Chunks.ZEROS, 0, to.limit() - count);
  }

  /** A checkpoint changes a page's entry before and after it writes the page. */
  private Verdict readAgain(SumFile file, int page, int index) {
    ByteBuffer entry = entries.slice(index * Long.BYTES, Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    for (int confirmed = 0; confirmed < CONFIRMATIONS; ) {
      long before = entry.getLong(0);
      ByteBuffer bytes = reader.buffer().slice(index * PAGE_BYTES, PAGE_BYTES);
      int count = data.read(Pages.offset(page), bytes);
      bytes.put(count, Chunks.ZEROS, 0, PAGE_BYTES - count);
      readEntries(file, page, entry);
      Verdict verdict = Entries.judge(entry.getLong(0), page, reader.sum(index), file.header);
      if (verdict != Verdict.DAMAGED) {
        return verdict;
      }
      confirmed = entry.getLong(0) == before ? confirmed + 1 : 0;
    }
    return Verdict.DAMAGED;
  }
}
