package io.libxac.versions;

import io.libxac.XacException;
import io.libxac.control.SharedState;
import io.libxac.files.Pages;
import java.nio.ByteBuffer;

/**
 * The last check of a commit before it is logged. Recovery refuses a record that writes outside a
 * file, and would refuse the whole store with it. The accessors should already have ruled out such
 * a write. This check makes sure that a bug in them costs only one transaction. It trusts nothing
 * that the transaction has cached. Only the latch holder may use it.
 */
public final class CommitCheck {
  /** Passed in place of a new size when the commit does not grow the file. */
  public static final long SAME_SIZE = -1;

  private final SharedState shared;
  private final Versions versions;

  /** A size that each file has been seen to have. Files never shrink. */
  private final long[] knownSizes = new long[Pages.MAX_FILES];

  public CommitCheck(SharedState shared, Versions versions) {
    this.shared = shared;
    this.versions = versions;
  }

  /** Whether a whole page is known to be in its file, so that it needs no further check. */
  public boolean isWellInside(long key) {
    int page = Pages.page(key);
    return page >= 0 && Pages.offset(page) + Pages.PAGE_BYTES <= knownSizes[Pages.file(key)];
  }

  /** Throws unless the commit may write these lines of a page, which is at {@code bytes[index]}. */
  public void page(long key, long lines, ByteBuffer bytes, int index, long newSize) {
    int file = Pages.file(key);
    int page = Pages.page(key);

    require(file < shared.files.count(), key, "the store has no such file");
    knownSizes[file] = versions.size(file, shared.clock.now());
    long size = newSize == SAME_SIZE ? knownSizes[file] : newSize;
    require(size >= knownSizes[file], key, "the file would shrink");
    require(size <= Pages.offset(Pages.SIZE_PAGE), key, "the file would be too large");
    if (page != Pages.SIZE_PAGE) {
      require(page >= 0 && Pages.offset(page) < size, key, "the page is past the end of the file");
      for (long at = size - Pages.offset(page); at < Pages.PAGE_BYTES; at++) {
        boolean written = (lines >>> (at >> Pages.LINE_SHIFT) & 1) != 0;
        require(!written || bytes.get(index + (int) at) == 0, key, "it writes past the file's end");
      }
    }
  }

  private static void require(boolean holds, long key, String otherwise) {
    if (!holds) {
      throw new XacException(
          "a fault in LIBXAC made a commit that is not sound, so it was rolled back: at page %d of file %d, %s"
              .formatted(Pages.page(key), Pages.file(key), otherwise));
    }
  }
}
