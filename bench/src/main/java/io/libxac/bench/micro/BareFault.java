package io.libxac.bench.micro;

import com.sun.jna.Native;
import com.sun.jna.Pointer;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * Protected memory whose pages a minimal signal handler opens at their first touch: the floor under
 * mapped access. At most one in a process, for one thread, and it lasts as long as the process.
 */
public final class BareFault {
  static {
    Native.register("barefault");
  }

  private final ByteBuffer buffer;

  public BareFault(int lengthBytes) {
    Pointer region = bareOpen(lengthBytes);
    if (region == null) {
      throw new IllegalStateException("cannot map or protect the bare fault's memory");
    }
    buffer = region.getByteBuffer(0, lengthBytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  public ByteBuffer buffer() {
    return buffer;
  }

  /** Makes a range fault again. */
  public void protect(long offset, long lengthBytes) {
    bareProtect(offset, lengthBytes);
  }

  /** How many faults the handler has taken. */
  public long faults() {
    return bareFaults();
  }

  private static native @Nullable Pointer bareOpen(long bytes);

  private static native void bareProtect(long offset, long bytes);

  private static native long bareFaults();
}
