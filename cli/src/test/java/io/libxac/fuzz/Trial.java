package io.libxac.fuzz;

import com.sun.management.ThreadMXBean;
import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.lang.management.ClassLoadingMXBean;
import java.lang.management.ManagementFactory;

/**
 * The rule for one damaged file. A step may throw {@link CorruptStoreException} and nothing else,
 * and not even that once the file has been verified. No step allocates much, or grows the file far.
 */
final class Trial {
  private static final long MAX_ALLOCATED_BYTES = 12 << 20;
  private static final long MAX_GROWTH_BYTES = 48 << 20;
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();
  private static final ClassLoadingMXBean CLASSES = ManagementFactory.getClassLoadingMXBean();

  private final Memory memory;
  private final long firstSize;
  private boolean sound;

  Trial(Memory memory) {
    this.memory = memory;
    firstSize = memory.size();
  }

  static void require(boolean holds, String otherwise) {
    if (!holds) {
      throw new AssertionError(otherwise);
    }
  }

  /** If this passes, every later step must work. */
  void verify(Runnable verifier) {
    sound = step(verifier);
  }

  boolean isSound() {
    return sound;
  }

  /** Only a file that was verified has to give right answers. */
  void expect(boolean holds, String otherwise) {
    require(holds || !sound, "verify passed, but " + otherwise);
  }

  /** Says whether the step ended without a refusal. */
  boolean step(Runnable step) {
    long classes = CLASSES.getTotalLoadedClassCount();
    long before = THREADS.getCurrentThreadAllocatedBytes();
    boolean done = true;
    try {
      step.run();
    } catch (CorruptStoreException refusal) {
      if (sound) {
        throw new AssertionError("verify passed, but then: " + refusal.getMessage(), refusal);
      }
      require(refusal.getMessage().contains(" "), "a refusal names no cause");
      done = false;
    }
    long allocated = THREADS.getCurrentThreadAllocatedBytes() - before;
    // Instrumenting a class as it loads takes tens of megabytes.
    if (allocated > MAX_ALLOCATED_BYTES && classes == CLASSES.getTotalLoadedClassCount()) {
      throw new AssertionError("one step allocated " + allocated + " bytes");
    }
    return done;
  }

  /** Verifies once more, since the operations must keep a sound file sound. */
  boolean finish(Runnable verifier) {
    step(verifier);
    require(memory.size() - firstSize <= MAX_GROWTH_BYTES, "the file grew to " + memory.size());
    return sound;
  }
}
