package io.libxac.versions;

import io.libxac.CorruptStoreException;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.control.VersionTable;
import io.libxac.files.Chunks;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.Preloader;
import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import java.nio.ByteBuffer;

/**
 * The shared file that holds versions, one in each page-sized frame. The lowest free frame is
 * always taken, so a quiet store's frames stay in the processor's cache. Anyone may read a frame.
 * Everything else needs the latch.
 */
public final class Pool implements AutoCloseable {

  private static final int FOLIO_FRAMES = FileSystems.HUGE_PAGE_BYTES / Pages.PAGE_BYTES;
  private static final int CHUNK_FRAMES = Chunks.CHUNK_BYTES / Pages.PAGE_BYTES;
  private static final int AHEAD_FRAMES = FOLIO_FRAMES / 2;
  private static final int MAX_STEP_FRAMES = 4096;
  private static final int SPARE_FRAMES = 24_576;

  private final VersionTable table;
  private final Descriptor file;
  private final Chunks chunks;
  private final Preloader preloader;
  private int mappedFrames;

  /** The capacity at which the disk was last found full. */
  private int stuckCapacity;

  /** The pool takes over the descriptor, and will close it. */
  public Pool(VersionTable table, Descriptor file, Preloader preloader) {
    this.table = table;
    this.preloader = preloader;
    this.file = file;
    this.chunks = new Chunks(file, true);
  }

  public Descriptor file() {
    return file;
  }

  public ByteBuffer buffer(int frame) {
    return chunks.page(Pages.offset(frame));
  }

  public static int index(int frame) {
    return Chunks.index(Pages.offset(frame));
  }

  public long sizeBytes() {
    return Pages.offset(table.capacity());
  }

  /** Makes sure that this many frames can be taken, and can be written even if the disk is full. */
  public void reserve(int frames) {
    makeRoom(frames);
    // Map the frames now. Mapping can fail, and nothing may fail once the commit is in the log.
    for (int capacity = table.capacity(); mappedFrames < capacity; ) {
      int end = Math.min(capacity, (mappedFrames + CHUNK_FRAMES) & -CHUNK_FRAMES);
      buffer(end - 1);
      table.mapEntries(end);
      mappedFrames = end;
    }
  }

  private void makeRoom(int frames) {
    int capacity = table.capacity();
    if (table.top() + frames + AHEAD_FRAMES <= capacity) {
      return;
    }
    int needed = table.cursor();
    for (int left = frames; left > 0; needed++) {
      left -= table.isFree(needed) ? 1 : 0;
    }
    if (needed > VersionTable.MAX_FRAMES) {
      throw new StoreFullException(
          "the version pool is at its limit of 32 GiB; end the oldest transaction in stats()");
    }
    boolean nearlyFull = Math.min(needed + AHEAD_FRAMES, VersionTable.MAX_FRAMES) > capacity;
    if (needed > capacity || (nearlyFull && capacity != stuckCapacity)) {
      grow(capacity, needed);
    }
  }

  /** Grows early and in huge pages, so that no commit takes page faults under the latch. */
  private void grow(int capacity, int needed) {
    int wanted = Math.max(needed + AHEAD_FRAMES, capacity + Math.min(capacity, MAX_STEP_FRAMES));
    int end = Math.min(wholeFolios(wanted), VersionTable.MAX_FRAMES);
    try {
      extend(capacity, end);
    } catch (XacException e) {
      if (!(e instanceof StoreFullException)) {
        throw e;
      }
      if (needed > capacity) {
        extend(capacity, needed);
      }
      stuckCapacity = table.capacity();
      return;
    }
    long neededEnd = Pages.offset(wholeFolios(Math.max(capacity, needed)));
    chunks.preload(Pages.offset(wholeFolios(capacity)), neededEnd);
    preloader.request(chunks, neededEnd, Pages.offset(end));
  }

  private static int wholeFolios(int frames) {
    return (frames + FOLIO_FRAMES - 1) & -FOLIO_FRAMES;
  }

  private void extend(int from, int to) {
    if (file.length() < Pages.offset(from)) { // Growing it would turn versions to zeros.
      throw new CorruptStoreException(file.path() + " was shortened while the store was open");
    }
    try {
      table.allocateEntries(from, to);
      file.allocate(Pages.offset(from), Pages.offset(to - from));
      shorten(to); // No hole may share a folio with a frame.
    } catch (XacException e) {
      shorten(from); // A failed call keeps what it got.
      throw e;
    }
    Failpoint.POOL_EXTENDED.reach();
    table.setCapacity(to);
  }

  private void shorten(int frames) {
    if (!Os.current().pinsFilesInUse()) {
      file.setLength(Pages.offset(frames));
    }
  }

  /**
   * Makes the search for free frames start again from the lowest, and gives back the disk space
   * that a large burst of commits took.
   */
  void rewind(int top) {
    table.rewind(top);
    int capacity = table.capacity();
    if (capacity > 2 * top + SPARE_FRAMES) {
      int kept = (top + MAX_STEP_FRAMES) & -(FileSystems.MAX_FOLIO_BYTES / Pages.PAGE_BYTES);
      table.setCapacity(kept);
      file.punch(Pages.offset(kept), Pages.offset(capacity - kept));
    }
  }

  @Override
  public void close() {
    try (file) {
      chunks.discard();
    }
  }
}
