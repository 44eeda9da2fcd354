package io.libxac.checksums;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.os.Descriptor;
import io.libxac.os.DiskFile;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import org.jspecify.annotations.Nullable;

/**
 * Changes a checksum file, for the holder of the checkpoint lock or a process that has the store to
 * itself. Before a page is written it is checked and marked as pending, and afterwards it is sealed
 * with its new checksum. A crash in between leaves it pending, which is never taken for damage.
 *
 * <p>A bit for each group of pages says that some may be pending, so that sealing can find them. It
 * is set before the first mark, and cleared after the last seal.
 */
public final class SumWriter implements AutoCloseable {
  /** In place of a group: none has pending pages. */
  public static final int NO_GROUP = -1;

  private static final int GROUP_PAGES = Pages.SIZE_PAGE / (PAGE_BYTES * Byte.SIZE);
  private static final int GROUPS = Pages.SIZE_PAGE / GROUP_PAGES;
  private static final long RESERVE_STEP_BYTES = 64 << 10;

  /** So much is reserved for the entries of any file, however sparse it is. */
  private static final long MODEST_BYTES = 4 << 20;

  private final SumFile file;
  private final DiskFile data;
  private final Words entries;
  private final Words groups;
  private @Nullable Descriptor descriptor;
  private @Nullable Chunks mapping;
  private long mappedBytes;
  private boolean storesToMapping;
  private final PageReader reader;

  /** Until {@link #begin}, the data file is known to have a hole between these offsets. */
  private long holeStart;

  private long holeEnd;

  public SumWriter(SumFile file, DiskFile data) {
    this(file, data, new PageReader());
  }

  /** The writers of one thread may share a reader. */
  public SumWriter(SumFile file, DiskFile data, PageReader reader) {
    this.reader = reader;
    this.file = file;
    this.data = data;
    entries = new Words(file.io);
    groups = new Words(file.io);
  }

  /** Call it after taking the lock, since another process may have had it. */
  public void begin() {
    entries.forget();
    groups.forget();
    holeEnd = 0;
  }

  /**
   * For a store with no log, which marks pages all the time: reaches the entries of a data file of
   * this size through a mapping. As with data files, it stores through the mapping only where that
   * cannot meet a full disk.
   */
  public void map(long size, long solidLength) {
    long bytes = (Entries.position(Pages.count(size)) + RESERVE_STEP_BYTES) & -RESERVE_STEP_BYTES;
    if (bytes <= mappedBytes) {
      return;
    }
    if (descriptor == null) {
      descriptor = openAgain();
    }
    if (descriptor == null) {
      mappedBytes = Long.MAX_VALUE; // The open file still serves, without a mapping.
      return;
    }
    mapping = mapping != null ? mapping : new Chunks(descriptor, true);
    Descriptor.Status status = descriptor.status();
    long reserved = storesToMapping ? mappedBytes : 0;
    boolean stores =
        FileSystems.overwritesInPlace(status.fileSystem())
            && bytes <= MODEST_BYTES + solidLength / 256;
    if (stores) {
      descriptor.allocate(reserved, Math.max(bytes, status.length()) - reserved);
    } else if (status.length() < bytes) {
      descriptor.setLength(bytes);
    }
    // On a full tmpfs, even reading a hole through a mapping fails.
    long reach = stores || status.fileSystem() != FileSystems.TMPFS ? bytes : 0;
    entries.useMapping(mapping, reach, stores);
    groups.useMapping(mapping, reach, stores);
    storesToMapping = stores;
    mappedBytes = bytes;
  }

  /** Returns null if the file has been deleted or replaced since it was opened. */
  private @Nullable Descriptor openAgain() {
    Descriptor.Status named = Os.current().statusOf(file.path);
    return named != null && named.inode() == file.io.stamp().inode()
        ? Os.current().open(file.path, false)
        : null;
  }

  public boolean isPending(int page) {
    return Entries.isPending(entries.get(Entries.position(page)));
  }

  /** Marks a page that has never been in the data file, and so needs no check. */
  public void markNew(int page) {
    setGroup(page / GROUP_PAGES, true);
    entries.set(Entries.position(page), Entries.pending(Entries.NONE, Verdict.SOUND));
  }

  /**
   * As {@link #mark}, for recovery. It writes even what a failed sync has left only in the cache.
   */
  public void markAgain(int page) {
    long position = groupPosition(page / GROUP_PAGES);
    groups.set(position, groups.get(position));
    mark(page, null, 0);
  }

  /**
   * Checks a page, through the mapping if one is given, and marks it. Ascending pages are the
   * cheapest. {@link #flush} must follow.
   */
  public void mark(int page, @Nullable DataFile mapped, long solidLength) {
    setGroup(page / GROUP_PAGES, true);
    long entry = entries.get(Entries.position(page));
    long offset = Pages.offset(page);
    int sum = PageReader.SUM_OF_ZEROS;
    boolean isZeros = !Entries.isKnown(entry) && offset >= solidLength && isHole(offset);
    if (Entries.expectsSum(entry, page, file.header) && !isZeros) {
      if (mapped != null) {
        sum = reader.sumOf(mapped.page(offset), Chunks.index(offset));
      }
      if (mapped == null || Entries.judge(entry, page, sum, file.header) == Verdict.DAMAGED) {
        sum = reader.sumOf(data, page); // A failed load from a mapping may be reported late.
      }
    }
    entries.set(
        Entries.position(page),
        Entries.pending(entry, Entries.judge(entry, page, sum, file.header)));
  }

  private boolean isHole(long offset) {
    if (offset < holeStart || offset >= holeEnd) {
      holeStart = offset;
      holeEnd = data.nextData(offset);
    }
    return offset + PAGE_BYTES <= holeEnd;
  }

  public void flush() {
    groups.flush();
    entries.flush();
  }

  private static long groupPosition(int group) {
    return PAGE_BYTES + (long) (group / Long.SIZE) * Long.BYTES;
  }

  private boolean hasPending(int group) {
    return (groups.get(groupPosition(group)) >>> group & 1) != 0;
  }

  private void setGroup(int group, boolean pending) {
    if (hasPending(group) != pending) {
      groups.set(groupPosition(group), groups.get(groupPosition(group)) ^ 1L << group);
      groups.flush();
    }
  }

  /** The first group, from this one on, that may have pending pages, or {@link #NO_GROUP}. */
  public int nextPendingGroup(int from) {
    for (int group = from; group < GROUPS; group = (group + Long.SIZE) & -Long.SIZE) {
      long bits = groups.get(groupPosition(group)) >>> group;
      if (bits != 0) {
        return group + Long.numberOfTrailingZeros(bits);
      }
    }
    return NO_GROUP;
  }

  /**
   * Seals every pending page. With a log, the data file must have been synced. Without one, the
   * disk writes each group's pages while they are being sealed.
   */
  public void sealAll() {
    for (int group = nextPendingGroup(0); group != NO_GROUP; group = nextPendingGroup(group + 1)) {
      data.startWriting(Pages.offset(group * GROUP_PAGES), Pages.offset(GROUP_PAGES));
      seal(group);
      Failpoint.CHECKPOINT_GROUP_SEALED.reach();
    }
  }

  /** Gives the pending pages of a group the checksums of what the data file holds now. */
  public void seal(int group) {
    int end = (group + 1) * GROUP_PAGES;
    for (int page = group * GROUP_PAGES; page < end; ) {
      int count = 0;
      // A run ends with its block of entries, so that each block is read and written once.
      int limit = PageReader.BATCH_PAGES - page % PageReader.BATCH_PAGES;
      while (count < limit && isPending(page + count)) {
        count++;
      }
      if (count > 0) {
        reader.read(data, page, count);
      }
      for (int i = 0; i < count; i++) {
        long position = Entries.position(page + i);
        entries.set(
            position, Entries.sealed(entries.get(position), reader.sum(i), file.header.era()));
      }
      page += Math.max(count, 1);
    }
    entries.flush();
    setGroup(group, false);
  }

  /**
   * Takes the checksums of the pages in a range that have none, or one from an earlier era. Damaged
   * pages keep theirs, and holes get none.
   */
  public void learn(int from, int to) {
    for (int page = file.nextUsedPage(data, from); page < to; ) {
      int count = Math.min(PageReader.BATCH_PAGES, to - page);
      reader.read(data, page, count);
      for (int i = 0; i < count; i++) {
        learnPage(page + i, reader.sum(i));
      }
      page = file.nextUsedPage(data, page + count);
    }
    entries.flush();
  }

  private void learnPage(int page, int sum) {
    long position = Entries.position(page);
    long entry = entries.get(position);
    int era = file.header.era();
    if (Entries.isPending(entry)) {
      if (!hasPending(page / GROUP_PAGES)) { // A power cut has kept the mark and lost the bit.
        entries.set(position, Entries.sealed(entry, sum, era));
      }
    } else if (!Entries.isOfEra(entry, era)) {
      Verdict verdict = Entries.judge(entry, page, sum, file.header);
      if (verdict == Verdict.TAINTED) {
        entries.set(position, Entries.sealed(entry, sum, era));
      } else if (verdict != Verdict.DAMAGED) {
        entries.set(position, Entries.learned(sum, era, verdict));
      }
    }
  }

  @Override
  public void close() {
    try {
      if (mapping != null) {
        mapping.discard();
      }
    } finally {
      if (descriptor != null) {
        descriptor.close();
      }
    }
  }
}
