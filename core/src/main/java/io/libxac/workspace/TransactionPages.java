package io.libxac.workspace;

import static io.libxac.workspace.PageSet.NONE;

import io.libxac.control.FileTable;
import io.libxac.control.SharedState;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.files.Spill;
import io.libxac.os.Arena;
import io.libxac.storage.DataFiles;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.nio.ByteBuffer;

/** Each page as one transaction sees it: its private copy, or else its snapshot's version. */
final class TransactionPages {
  final PageSet set;
  final PrivatePages copies;
  final UndoLog undo;
  final ScanDetector scans = new ScanDetector();
  final Snapshot snapshot;
  final Versions versions;
  private final Pool pool;
  private final DataFiles files;
  private final FileTable table;
  private final LastPages lastPages = new LastPages();

  TransactionPages(
      SharedState shared,
      Versions versions,
      DataFiles files,
      Arena arena,
      Spill spill,
      int holderNumber) {
    this.set = new PageSet(arena);
    try {
      this.copies = new PrivatePages(arena, spill);
    } catch (RuntimeException e) {
      set.freeMemory();
      throw e;
    }
    this.undo = new UndoLog(set, copies);
    this.snapshot = new Snapshot(shared, versions, set, holderNumber);
    this.versions = versions;
    this.pool = versions.pool();
    this.files = files;
    this.table = shared.files;
  }

  /** The page's entry, which is made on the first touch. To write, it has a private copy. */
  int touch(long key, boolean write) {
    int known = set.count();
    int entry = set.findOrAdd(key);
    if (entry == known) {
      if (ScratchFiles.isReal(key)) {
        set.setFrame(entry, snapshot.firstTouch(entry, key, write));
      }
    } else if (write && set.copy(entry) == NONE && ScratchFiles.isReal(key)) {
      snapshot.claimWrite(key);
    }
    if (write) {
      undo.save(entry);
      if (set.copy(entry) == NONE) {
        set.setCopy(entry, newCopy(entry, key));
      }
    }
    return entry;
  }

  private int newCopy(int entry, long key) {
    if (ScratchFiles.isDeltas(key)) {
      return copies.take(); // A line of deltas is zeroed when it is first used.
    }
    ByteBuffer version = buffer(entry);
    return copies.take(version, index(entry, version));
  }

  /** The entry of a page that a fault has already claimed and loaded. */
  int adopt(long key) {
    int known = set.count();
    int entry = set.findOrAdd(key);
    if (entry == known) {
      set.setFrame(entry, versions.visible(key, snapshot.timestamp()));
    }
    return entry;
  }

  /** Moves a span over a part of an entry's page. */
  void cover(Span span, int entry, int skip, int length, boolean write) {
    long key = set.key(entry);
    long start = Pages.offset(Pages.page(key)) + skip;
    int copy = set.copy(entry);
    span.isPrivate = copy != NONE;
    if (copy != NONE) {
      span.cover(start, length, copies.buffer(copy), PrivatePages.index(copy) + skip, write);
    } else {
      int frame = set.frame(entry);
      ByteBuffer version = versionBuffer(key, frame);
      span.cover(start, length, version, versionIndex(key, frame, version) + skip, false);
    }
  }

  ByteBuffer buffer(int entry) {
    int copy = set.copy(entry);
    return copy != NONE ? copies.buffer(copy) : versionBuffer(set.key(entry), set.frame(entry));
  }

  /** Where a page that has a private copy is in its buffer. */
  int index(int entry) {
    return PrivatePages.index(set.copy(entry));
  }

  /** Where any page is in what {@link #buffer} has returned for it. */
  int index(int entry, ByteBuffer buffer) {
    return set.copy(entry) != NONE
        ? index(entry)
        : versionIndex(set.key(entry), set.frame(entry), buffer);
  }

  /** The buffer that holds a committed version, at {@link #versionIndex}. */
  ByteBuffer versionBuffer(long key, int frame) {
    if (frame != Versions.ROOT) {
      return pool.buffer(frame);
    }
    int file = Pages.file(key);
    int page = Pages.page(key);
    long offset = Pages.offset(page);
    long length = file < Pages.MAX_FILES ? table.length(file) : 0;
    if (offset >= length) {
      return Chunks.ZERO_PAGE;
    }
    DataFile data = files.get(file);
    files.checkPage(file, page);
    if (!Chunks.mapsPage(offset, length)) {
      return lastPages.copy(data, offset, length);
    }
    Chunks single = data.singleReads();
    return single == null || scans.isScanning(key) ? data.page(offset) : single.page(offset);
  }

  /**
   * Whether each page of a file has to come through {@link #versionBuffer}, even with the pool
   * empty.
   */
  boolean isReadByPage(int file) {
    return files.checksPages() || files.get(file).singleReads() != null;
  }

  ByteBuffer fileBuffer(int file, long offset) {
    return files.get(file).buffer(offset);
  }

  /**
   * Where a version is in its buffer. A checkpoint may extend the file at any moment, so only the
   * buffer can tell whether it is a single page that stands in for the file's.
   */
  static int versionIndex(long key, int frame, ByteBuffer buffer) {
    return buffer.capacity() == Pages.PAGE_BYTES
        ? 0
        : Chunks.index(Pages.offset(frame != Versions.ROOT ? frame : Pages.page(key)));
  }

  void clear() {
    if (set.count() > 0) {
      set.clear();
      copies.clear();
    }
    undo.clear();
    scans.reset();
  }
}
