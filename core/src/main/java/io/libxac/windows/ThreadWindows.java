package io.libxac.windows;

import io.libxac.files.DataFile;
import io.libxac.shim.WindowCalls;
import io.libxac.threads.Cleanups;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The windows that one thread keeps on one store's files. Its helpers may call these methods too.
 */
final class ThreadWindows {
  final ByteBuffer state = ThreadState.mine();
  final long stateAddress = ThreadState.myAddress();
  private final Thread thread = Thread.currentThread();

  /** Replaced at each change. Of those on one file, the first that is idle is the one to use. */
  private volatile KeptWindow[] windows = {};

  @SuppressWarnings("ReferenceEquality")
  boolean isMine() {
    return thread == Thread.currentThread();
  }

  /**
   * Takes an idle window, or one that the taker has from a call that an error cut short. The views
   * of xMmap serve only transactions that are {@code bound} to the thread.
   */
  @Nullable KeptWindow takeKept(int file, boolean bound, Cleanups.Note taker) {
    for (KeptWindow window : windows) {
      if (window.file == file && (bound || !window.pinned) && !window.isGivenUp()) {
        window.settleTaker();
        if (window.tryTakeIdle(taker) || window.isTakenBy(taker)) {
          return window;
        }
      }
    }
    return null;
  }

  KeptWindow takeNew(StoreWindows store, DataFile file, long sizeBytes, Cleanups.Note taker) {
    KeptWindow window = OpenWindows.take(store, file, sizeBytes, thread, taker);
    store.turnsAt(file.id()).add(window);
    keep(window, false);
    return window;
  }

  /**
   * Closes the pages of the idle windows on a file, except for the one that a transaction has been
   * given. A buffer that was kept from one of them then faults, and cannot show old bytes.
   */
  @SuppressWarnings("ReferenceEquality")
  void closeOthers(int file, @Nullable KeptWindow given) {
    for (KeptWindow window : windows) {
      if (window != given && window.file == file) {
        Problems.check(WindowCalls.windowCloseIfIdle(window.handle), window.path);
      }
    }
  }

  /** Returns, once, the exception for an access to an idle window that no thread was blamed for. */
  @Nullable RuntimeException takeIdleMistake() {
    for (KeptWindow window : windows) {
      int problem = WindowCalls.windowTakeIdleProblem(window.handle);
      if (problem != Problems.NO_PROBLEM) {
        return Problems.exception(problem, window.path);
      }
    }
    return null;
  }

  synchronized void keep(KeptWindow window, boolean first) {
    List<KeptWindow> kept = new ArrayList<>();
    for (KeptWindow other : windows) {
      if (!other.equals(window) && !other.isGivenUp()) {
        kept.add(other);
      }
    }
    kept.add(first ? 0 : kept.size(), window);
    windows = kept.toArray(new KeptWindow[0]);
  }

  /**
   * Throws if an idle window has been written. A store to a hot page takes no fault to tell of it.
   * No window is taken for this, because its thread may want it meanwhile.
   */
  void checkIdleWindows() {
    for (KeptWindow window : windows) {
      if (window.hasHotPages && (!isMine() || window.isIdle())) {
        long result = WindowCalls.windowInspect(window.handle);
        if (isMine()) {
          window.hasHotPages = WindowCalls.flag(result);
        }
        Problems.check((int) result, window.path);
      }
    }
  }

  /** Whether the thread has taken a buffer or an address for a file. */
  boolean keepsOneOn(int file) {
    for (KeptWindow window : windows) {
      if (window.file == file && !window.isGivenUp()) {
        return true;
      }
    }
    return false;
  }

  /**
   * Releases every window that is taken under a note, wherever taking it may have been cut short.
   */
  void releaseAll(Cleanups.Note taker) {
    for (KeptWindow window : windows) {
      window.release(taker);
    }
  }
}
