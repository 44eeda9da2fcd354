package io.libxac.workspace;

import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.os.Os;
import java.nio.ByteBuffer;
import org.agrona.collections.Int2ObjectHashMap;

/** Where a mapping stops at the end of its file: whole copies of the pages that it cuts short. */
final class LastPages {
  private record Copy(long offset, ByteBuffer bytes) {}

  private final Int2ObjectHashMap<Copy> byFile = new Int2ObjectHashMap<>();

  /** A buffer is only ever filled again with the same page, so a span may still be using it. */
  ByteBuffer copy(DataFile file, long offset, long fileLength) {
    Copy copy = byFile.get(file.id());
    if (copy == null || copy.offset != offset) {
      copy = new Copy(offset, Os.current().mapMemory(Pages.PAGE_BYTES, false).buffer());
      byFile.put(file.id(), copy);
    }
    file.copy(offset, fileLength, copy.bytes, 0, Pages.PAGE_BYTES);
    return copy.bytes;
  }
}
