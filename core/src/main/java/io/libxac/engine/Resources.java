package io.libxac.engine;

import java.util.ArrayDeque;
import java.util.Deque;

/** What has been opened so far, to be closed in reverse order whatever fails. */
final class Resources implements AutoCloseable {
  /** Set before closing starts, so that the housekeeper finishes it if an error cuts it short. */
  volatile boolean unwanted;

  private final Deque<Runnable> closers = new ArrayDeque<>();

  /**
   * A closer may be cut short and run again. It must use no lambda that has not run yet, because a
   * stack overflow while the JVM links one can make it fail for good.
   */
  synchronized void add(Runnable closer) {
    closers.push(closer);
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
        failure = failure != null ? failure : e;
      }
      closers.pop();
    }
    if (failure != null) {
      throw failure;
    }
  }
}
