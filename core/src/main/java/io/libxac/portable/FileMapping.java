package io.libxac.portable;

import io.libxac.os.Mapping;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Part of a file. There is no futex, so a sleeper is woken by its own class loader's threads, and
 * looks for the changes of others by itself.
 */
final class FileMapping implements Mapping {
  private static final long FIRST_PAUSE_NANOS = 20_000;
  private static final long LONGEST_PAUSE_NANOS = 3_500_000;

  /** A sleeper is late by no more than this share of its wait, until its pauses are the longest. */
  private static final int LATENESS_DIVISOR = 8;

  /** Whoever is ready to wait for longer than this does not expect a change soon. */
  private static final long LONG_WAIT_NANOS = 100_000_000;

  private final long position;
  private final Map<Thread, Long> sleepers;
  private volatile ByteBuffer buffer;
  private @Nullable Reference<ByteBuffer> discarded;

  FileMapping(ByteBuffer buffer, long position, Map<Thread, Long> sleepers) {
    this.buffer = buffer.order(ByteOrder.LITTLE_ENDIAN);
    this.position = position;
    this.sleepers = sleepers;
  }

  @Override
  public ByteBuffer buffer() {
    return buffer;
  }

  @Override
  public void empty() {
    throw new IllegalStateException("only private memory can be emptied");
  }

  @Override
  public synchronized void discard() {
    if (buffer.capacity() > 0) {
      discarded = Unmapper.add(buffer);
      buffer = PrivateMemory.NONE;
    }
  }

  @Override
  public synchronized void awaitLateAccesses() {
    if (discarded != null) {
      Unmapper.await(discarded);
    }
  }

  @Override
  public void await(int offset, int expected, long nanos) {
    long started = System.nanoTime();
    sleepers.put(Thread.currentThread(), position + offset);
    try {
      VarHandle.fullFence();
      for (long waited = 0;
          waited < nanos && holds(offset, expected);
          waited = System.nanoTime() - started) {
        long pause = Math.min(FIRST_PAUSE_NANOS + waited / LATENESS_DIVISOR, LONGEST_PAUSE_NANOS);
        Portable.sleep(
            Math.min(nanos - waited, nanos > LONG_WAIT_NANOS ? LONGEST_PAUSE_NANOS : pause));
      }
    } finally {
      sleepers.remove(Thread.currentThread());
    }
  }

  private boolean holds(int offset, int expected) {
    ByteBuffer bytes = buffer;
    return offset < bytes.capacity() && bytes.getInt(offset) == expected;
  }

  @Override
  public void wakeAll(int offset) {
    for (Map.Entry<Thread, Long> sleeper : sleepers.entrySet()) {
      if (sleeper.getValue() == position + offset) {
        LockSupport.unpark(sleeper.getKey());
      }
    }
  }
}
