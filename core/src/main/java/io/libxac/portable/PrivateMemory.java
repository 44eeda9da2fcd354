package io.libxac.portable;

import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.os.SystemException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** A direct buffer. It has all its memory from the start, and only the collector frees that. */
final class PrivateMemory implements Mapping {
  static final ByteBuffer NONE = allocate(0);

  private final ByteBuffer buffer;

  PrivateMemory(int length) {
    buffer = allocate(length);
  }

  static ByteBuffer allocate(int length) {
    try {
      return ByteBuffer.allocateDirect(length).order(ByteOrder.LITTLE_ENDIAN);
    } catch (OutOfMemoryError e) {
      if (!String.valueOf(e.getMessage()).contains("irect buffer memory")) {
        throw e;
      }
      throw SystemException.of(
          SystemException.ENOMEM,
          "the JVM's direct memory, which holds the pages that transactions write, is full; raise"
              + " -XX:MaxDirectMemorySize or write less in one transaction",
          false);
    }
  }

  @Override
  public ByteBuffer buffer() {
    return buffer;
  }

  @Override
  public void empty() {
    ByteBuffer zeros = Os.current().zeros();
    for (int at = 0; at < buffer.capacity(); at += zeros.capacity()) {
      buffer.put(at, zeros, 0, Math.min(zeros.capacity(), buffer.capacity() - at));
    }
  }

  @Override
  public void discard() {}

  /** Only a store that nobody can change sleeps on private memory. */
  @Override
  public void await(int offset, int expected, long nanos) {
    long started = System.nanoTime();
    boolean interrupted = false;
    synchronized (this) {
      for (long left = nanos;
          left > 0 && buffer.getInt(offset) == expected;
          left = nanos - (System.nanoTime() - started)) {
        try {
          wait(left / 1_000_000 + 1);
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public synchronized void wakeAll(int offset) {
    notifyAll();
  }
}
