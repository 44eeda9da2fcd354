package io.libxac.os;

import io.libxac.XacException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * The operating system, as the kernel sees it. Its files are {@link Descriptor}s and its memory is
 * {@link Mapping}s. A failed call throws what {@link SystemException#of} makes.
 */
public interface Os extends Disk {
  /** What to say of a name that the locale lacks characters for. */
  String LOCALE_ADVICE =
      "this process's locale cannot encode the name; start it with LC_ALL=C.UTF-8";

  /** The length of {@link #zeros}. */
  int ZERO_BYTES = FileSystems.HUGE_PAGE_BYTES;

  /**
   * The system that this JVM runs on.
   *
   * @throws io.libxac.XacException with the reason, if the one that was asked for cannot be had
   */
  static Os current() {
    return Platform.get();
  }

  /** Why this is the portable platform, which cannot catch page faults; or null if it is not. */
  default @Nullable String whyPortable() {
    return null;
  }

  /**
   * Whether a mapping is only addresses. Then one of a file may reach past its end, one of private
   * zeros takes memory as it is touched, and discarding either takes effect at once.
   */
  default boolean mapsLazily() {
    return true;
  }

  /**
   * Whether a file cannot be deleted, renamed or replaced while it is open or mapped, nor shortened
   * while it is mapped. The number of a file then stands only for its path.
   */
  default boolean pinsFilesInUse() {
    return false;
  }

  /** Where files in use are pinned: lets go of those that only discarded mappings still hold. */
  default void unmapDiscarded() {}

  /** Opens a file for reading and writing. */
  @Override
  Descriptor open(Path file, boolean create);

  @Override
  Descriptor openReadOnly(Path file);

  @Override
  default Descriptor openOrCreate(Path file, Ownership owner) {
    try {
      return statusOf(file) == null ? create(file, owner) : open(file, false);
    } catch (XacException e) {
      if (SystemException.errno(e) != SystemException.EEXIST) {
        throw e;
      }
      return open(file, false);
    }
  }

  /** Creates a file that must not exist, with as much of the ownership as this process may give. */
  Descriptor create(Path file, Ownership owner);

  /** An empty file in memory, which no other process can open. The path is only for messages. */
  Descriptor openAnonymous(Path name);

  /** The status of whatever is at a path, or null if nothing is. */
  Descriptor.@Nullable Status statusOf(Path path);

  /** Private zeros. If most will be touched, they are {@code dense}. */
  Mapping mapMemory(int length, boolean dense);

  /** Zeros that must never be written. */
  ByteBuffer zeros();

  /**
   * An int that is set, for good, when an access to a mapping first fails. See {@link BusErrors}.
   */
  ByteBuffer busErrorFlag();

  /** How much of the data files the system can keep in memory for this process. */
  long cacheRoomBytes();

  /**
   * Returns once another thread has passed a full memory fence, so that it needs none of its own.
   */
  void fence(Thread other);

  /** Sleeps for the shortest time, about 50 µs. A virtual thread keeps its carrier if it can. */
  void nap();

  /** A number that changes at every restart of the machine, or else differs in every process. */
  long boot();

  /** A random number that is fit to be a secret. */
  long random();

  long processId();

  /** For failpoints: stops this process until it is continued, or else kills it. */
  void halt(boolean stop);
}
