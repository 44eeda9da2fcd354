package io.libxac.files;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Hands {@link Chunks#preload} to a background thread. Only speed depends on it. Thread-safe. */
public final class Preloader {
  private record Range(long from, long to) {}

  /**
   * Only the latest range of each file is kept, because writers have already passed any earlier
   * one.
   */
  private final Map<Chunks, Range> wanted = new ConcurrentHashMap<>();

  private final Runnable wakeWorker;

  /** {@code wakeWorker} wakes the thread that calls {@link #run}. */
  public Preloader(Runnable wakeWorker) {
    this.wakeWorker = wakeWorker;
  }

  public void request(Chunks file, long from, long to) {
    if (from < to) {
      wanted.put(file, new Range(from, to));
      wakeWorker.run();
    }
  }

  /** Does what has been requested. The files must not close meanwhile. */
  public void run() {
    wanted.forEach(
        (file, range) -> {
          wanted.remove(file, range);
          file.preload(range.from, range.to);
        });
  }
}
