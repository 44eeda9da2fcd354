package io.libxac.threads;

import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** What has been opened so far, to be closed in reverse order whatever fails. */
public final class Resources implements AutoCloseable {
  /** Set before closing starts, so that the housekeeper finishes it if an error cuts it short. */
  public volatile boolean unwanted;

  private final Deque<Runnable> closers = new ArrayDeque<>();

  /**
   * A closer may be cut short and run again. It must use no lambda that has not run yet, because a
   * stack overflow while the JVM links one can make it fail for good.
   */
  public synchronized void add(Runnable closer) {
    closers.push(closer);
  }

  /** Closes each that is not null, whichever of them fail. */
  public static void closeAll(@Nullable AutoCloseable[] all) {
    RuntimeException failure = null;
    for (AutoCloseable one : all) {
      try {
        if (one != null) {
          one.close();
        }
      } catch (Exception e) {
        failure =
            together(
                failure,
                e instanceof RuntimeException unchecked ? unchecked : new IllegalStateException(e));
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  private static RuntimeException together(
      @Nullable RuntimeException first, RuntimeException next) {
    if (first == null) {
      return next;
    }
    first.addSuppressed(next);
    return first;
  }

  /**
   * Runs the closers. If one throws an exception, the rest still run. If one throws an {@link
   * Error}, this stops, and the next call starts again with that closer.
   */
  @Override
  public synchronized void close() {
    RuntimeException failure = null;
    while (!closers.isEmpty()) {
      try {
        closers.element().run();
      } catch (RuntimeException e) {
        failure = together(failure, e);
      }
      closers.pop();
    }
    if (failure != null) {
      throw failure;
    }
  }
}
