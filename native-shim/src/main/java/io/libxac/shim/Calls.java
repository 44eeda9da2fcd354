package io.libxac.shim;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The C functions, bound by {@link Shim}: {@code openDirectory} is {@code xac_open_directory}. */
final class Calls {
  private Calls() {}

  static native long open(byte[] path, int create);

  static native long openReadOnly(byte[] path);

  static native long openAnonymous();

  static native long create(byte[] path, byte[] folder, int user, int group, int mode);

  static native long setOwnership(int fd, int user, int group, int mode);

  static native void forbidCopyOnWrite(int fd);

  static native long btrfsId(int fd, byte[] out);

  static native long getAttribute(int fd, byte[] name, byte[] to, long length);

  static native long setAttribute(int fd, byte[] name, byte[] from, long length);

  static native long setModified(int fd, long nanos);

  static native long openDirectory(byte[] path);

  static native void close(int fd);

  static native long rename(byte[] from, byte[] to);

  static native long unlink(byte[] path);

  static native long read(int fd, ByteBuffer to, long length, long position);

  static native long write(int fd, ByteBuffer from, long length, long position);

  static native long sync(int fd, int withMetadata);

  static native void startWriting(int fd, long position, long length);

  static native long truncate(int fd, long length);

  static native long allocate(int fd, long position, long length);

  static native long punch(int fd, long position, long length);

  static native long seek(int fd, long position, int hole);

  static native long status(int fd, byte @Nullable [] path, long[] out);

  static native long lock(int fd, long start, long length, int kind);

  static native long isLocked(int fd, long start, long length);

  static native long map(long length, int writable, int fd, long position);

  static native long mapZeros(long address, long length, int writable);

  static native void empty(long address, long length);

  static native long malloc(long length);

  static native void free(long address);

  static native long countSpareAddresses();

  static native long mountId(int fd);

  static native long readDirectory(int fd, byte[] to, long length);

  static native void preload(long address, long length, int fd, long position);

  static native void adviseHuge(long address, long length);

  static native void adviseRandom(long address, long length);

  static native long unmap(long address, long length);

  static native void futexWait(long word, int expected, long nanos);

  static native void futexWake(long word);

  static native void nap();

  static native long fenceAllThreads();

  static native long busErrorFlag();

  static native long guardRange(long start, long length);

  static native void unguardRange(long entry);

  static native long processId();

  static native void signalSelf(int stop);

  static native String describe(int errno);

  static native void transactionStart(
      long transaction, long control, int poolFd, int slot, int policy, int query, long snapshot);

  static native void transactionEntries(long transaction, long entries, long count);

  static native int transactionTouch(long transaction, long entries, long index, int write);

  static native void transactionClaimWrite(long transaction, long key);

  /** Passes a result on, or throws for {@code -errno}: "cannot {@code action subject}: why". */
  static long check(long result, String action, Object subject) {
    if (result < 0) {
      throw SystemException.of((int) -result, action + " " + subject);
    }
    return result;
  }
}
