package io.libxac.files;

import static io.libxac.os.FileSystems.HUGE_PAGE_BYTES;

import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.os.SystemException;

/**
 * Extends data files. A file that is written through its mapping needs two things. It needs disk
 * blocks, so that a write to the mapping cannot meet a full disk. It also needs zeroed pages in
 * large folios, so that the write takes no slow page fault. The calling thread makes the first of
 * those pages, and a background thread makes the rest.
 */
public final class Growth {
  private static final long MAX_SOLID_BYTES = 64 << 20;

  private final boolean throughMapping;
  private final Preloader preloader;

  public Growth(boolean throughMapping, Preloader preloader) {
    this.throughMapping = throughMapping;
    this.preloader = preloader;
  }

  /**
   * Extends a file that has no hole below {@code solidLength}, and says whether it now has none at
   * all. Where that would take too much space, or gain nothing, the new part is a hole. Old holes
   * are filled too, since pages that were never preloaded look like holes at next open.
   */
  public boolean extend(DataFile file, long solidLength, long length, long newLength) {
    if (throughMapping && file.overwritesInPlace() && isModest(file, newLength - solidLength)) {
      try {
        file.descriptor().allocate(solidLength, newLength - solidLength);
        long zeroed = Math.min(newLength, (length + HUGE_PAGE_BYTES) & -HUGE_PAGE_BYTES);
        file.io().write(length, Chunks.ZEROS.slice(0, (int) (zeroed - length)));
        preloader.request(file.chunks(), zeroed, newLength);
        return true;
      } catch (XacException e) {
        file.io().setLength(length);
        if (!(e instanceof StoreFullException) && !SystemException.isUnsupported(e)) {
          throw e;
        }
      }
    }
    file.io().setLength(newLength);
    return false;
  }

  /**
   * Whether the allocation is small enough to try. One that fails keeps the blocks that it put in
   * old holes, so none is tried on a nearly full disk.
   */
  private static boolean isModest(DataFile file, long bytes) {
    return bytes <= MAX_SOLID_BYTES && bytes <= file.path().toFile().getUsableSpace() / 2;
  }
}
