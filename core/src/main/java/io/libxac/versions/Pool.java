package io.libxac.versions;

import static io.libxac.concurrency.Layout.FRAME_CAPACITY;
import static io.libxac.concurrency.Layout.FRAME_CURSOR;
import static io.libxac.concurrency.Layout.FRAME_TOP;
import static io.libxac.concurrency.Layout.MAX_FRAMES;
import static io.libxac.concurrency.Layout.VERSION_BYTES;
import static io.libxac.concurrency.Layout.VERSION_STATE;
import static io.libxac.concurrency.Layout.version;

import io.libxac.concurrency.Control;
import io.libxac.files.Chunks;
import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import io.libxac.files.FileSystems;
import io.libxac.files.Pages;
import io.libxac.files.Preloader;
import io.libxac.shim.Descriptor;
import io.libxac.shim.SystemException;
import java.nio.ByteBuffer;

/**
 * The shared file of page frames. The lowest free frame is always taken, so a quiet store's frames
 * stay in cache. Anyone reads a frame; all else needs the latch.
 */
public final class Pool implements AutoCloseable {
  /** Nobody can be reading the frame. */
  static final int FREE = 0;

  /** The frame is a version in its bucket's chain. */
  static final int LINKED = 1;

  /** Out of its chain, but a transaction that began by its timestamp may still be reading it. */
  static final int RETIRED = 2;

  private static final int FOLIO_FRAMES = FileSystems.HUGE_PAGE_BYTES / Pages.PAGE_BYTES;
  private static final int AHEAD_FRAMES = FOLIO_FRAMES / 2;
  private static final int MAX_STEP_FRAMES = 4096;
  private static final int SPARE_FRAMES = 24_576;

  private final Control control;
  private final Descriptor file;
  private final Chunks chunks;
  private final Preloader preloader;
  private int mappedFrames;

  /** The capacity at which the disk was last found full. */
  private int stuckCapacity;

  /** Takes over the descriptor. */
  public Pool(Control control, Descriptor file, Preloader preloader) {
    this.control = control;
    this.preloader = preloader;
    this.file = file;
    this.chunks = new Chunks(file, true);
  }

  public Descriptor file() {
    return file;
  }

  public ByteBuffer buffer(int frame) {
    return chunks.buffer(Pages.offset(frame));
  }

  public static int index(int frame) {
    return Chunks.index(Pages.offset(frame));
  }

  public long sizeBytes() {
    return Pages.offset(control.getInt(FRAME_CAPACITY));
  }

  /** Makes sure that so many frames can be taken, and written with no fear of a full disk. */
  public void reserve(int frames) {
    // Mapping can fail too, and after the commit is in the log it would be too late.
    int reach = Math.min(control.getInt(FRAME_TOP) + frames, MAX_FRAMES);
    for (; mappedFrames < reach; mappedFrames += Chunks.CHUNK_BYTES / Pages.PAGE_BYTES) {
      buffer(mappedFrames);
    }
    int capacity = control.getInt(FRAME_CAPACITY);
    if (control.getInt(FRAME_TOP) + frames + AHEAD_FRAMES <= capacity) {
      return;
    }
    int needed = control.getInt(FRAME_CURSOR);
    for (int left = frames; left > 0; needed++) {
      left -= isFree(needed) ? 1 : 0;
    }
    if (needed > MAX_FRAMES) {
      throw Failure.full(
          "the version pool is at its limit of 32 GiB; end the oldest transaction in stats()");
    }
    boolean nearlyFull = Math.min(needed + AHEAD_FRAMES, MAX_FRAMES) > capacity;
    if (needed > capacity || (nearlyFull && capacity != stuckCapacity)) {
      grow(capacity, needed);
    }
  }

  /** Grows early and in huge pages, so that no commit takes page faults under the latch. */
  private void grow(int capacity, int needed) {
    int wanted = Math.max(needed + AHEAD_FRAMES, capacity + Math.min(capacity, MAX_STEP_FRAMES));
    int end = Math.min(wholeFolios(wanted), MAX_FRAMES);
    try {
      extend(capacity, end);
    } catch (SystemException noRoomToSpare) {
      if (needed > capacity) {
        extend(capacity, needed);
      }
      stuckCapacity = control.getInt(FRAME_CAPACITY);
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
    try {
      control.file().allocate(version(from, 0), (long) (to - from) * VERSION_BYTES);
      file.allocate(Pages.offset(from), Pages.offset(to - from));
      file.setLength(Pages.offset(to)); // No hole may share a folio with a frame.
    } catch (SystemException e) {
      file.setLength(Pages.offset(from)); // A failed call keeps what it got.
      throw e;
    }
    Failpoint.POOL_EXTENDED.reach();
    control.setInt(FRAME_CAPACITY, to);
  }

  private boolean isFree(int frame) {
    return frame >= control.getInt(FRAME_TOP)
        || control.getInt(version(frame, VERSION_STATE)) == FREE;
  }

  /** The lowest free frame, which the caller goes on to mark as linked. */
  int take() {
    int frame = control.getInt(FRAME_CURSOR);
    while (!isFree(frame)) {
      frame++;
    }
    if (frame >= control.getInt(FRAME_TOP)) {
      control.setInt(FRAME_TOP, frame + 1);
    }
    control.setInt(FRAME_CURSOR, frame + 1);
    return frame;
  }

  /** Starts again from the lowest frame, and gives back the space that a large burst took. */
  void rewind(int top) {
    control.setInt(FRAME_CURSOR, 1);
    control.setInt(FRAME_TOP, top);
    int capacity = control.getInt(FRAME_CAPACITY);
    if (capacity > 2 * top + SPARE_FRAMES) {
      int kept = (top + MAX_STEP_FRAMES) & -(FileSystems.MAX_FOLIO_BYTES / Pages.PAGE_BYTES);
      control.setInt(FRAME_CAPACITY, kept);
      file.punch(Pages.offset(kept), Pages.offset(capacity - kept));
    }
  }

  @Override
  public void close() {
    chunks.discard();
    file.close();
  }
}
