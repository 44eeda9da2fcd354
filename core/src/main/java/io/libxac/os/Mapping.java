package io.libxac.os;

import io.libxac.XacException;
import java.nio.ByteBuffer;
import java.util.Collection;

/**
 * Mapped memory behind a little-endian buffer. The addresses stay mapped for as long as the buffer
 * or any slice of it is reachable, so no stale reference can crash the JVM.
 */
public interface Mapping {
  ByteBuffer buffer();

  /** Makes private memory all zeros again, and gives it back to the system. */
  void empty();

  /**
   * Lets go of the file or the memory. If the system {@linkplain Os#mapsLazily maps lazily}, late
   * accesses meet private zeros. If not they still reach it, until the buffer has been collected.
   */
  void discard();

  /** After {@link #discard}, and with no reference to the buffer: waits until no thread has one. */
  default void awaitLateAccesses() {}

  /**
   * Makes the first stores to a range of a file cheap, if it can. The range starts a system page.
   */
  default void preload(int offset, int length) {}

  /** Makes a miss read only its own page from the disk, if it can. */
  default void turnOffReadAhead() {}

  /**
   * The JVM cannot skip a failed access in native code, or an atomic one that it has not compiled,
   * and would die. After this call such an access is tried again instead, for up to a minute, in
   * case the disk is only full. That takes native code.
   */
  default void retryFailedAccesses() {}

  /** Sleeps while the int at the offset has the expected value. May return early. */
  void await(int offset, int expected, long nanos);

  /** Wakes the threads, in any process, that {@link #await} the int at the offset. */
  void wakeAll(int offset);

  /** Discards each of the mappings, whichever of them fail. */
  static void discardAll(Collection<Mapping> mappings) {
    XacException failure = null;
    for (Mapping mapping : mappings) {
      try {
        mapping.discard();
      } catch (XacException e) {
        failure = e;
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
