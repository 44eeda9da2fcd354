package io.libxac.files;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Hands {@link Chunks#preload} to a background thread. Only speed depends on it. Thread-safe. */
public final class Preloader {
  private record Range(long from, long to) {}

  /** Only a file's latest range counts: its writers have passed any earlier one. */
  private final Map<Chunks, Range> wanted = new ConcurrentHashMap<>();

  private volatile @Nullable Thread worker;

  /** Names the thread that calls {@link #run} whenever it is unparked. */
  public void setWorker(Thread thread) {
    worker = thread;
  }

  public void request(Chunks file, long from, long to) {
    if (from < to) {
      wanted.put(file, new Range(from, to));
      LockSupport.unpark(worker);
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
