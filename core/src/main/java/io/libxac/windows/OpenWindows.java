package io.libxac.windows;

import io.libxac.XacException;
import io.libxac.files.DataFile;
import io.libxac.shim.WindowCalls;
import io.libxac.threads.Cleanups;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The windows of all the stores in this process, and which thread keeps which. */
final class OpenWindows {
  /** Once there are this many windows, each new window takes the place of an idle one. */
  private static final int MANY = 1024;

  /** Oldest first. */
  private static final List<KeptWindow> ALL = new ArrayList<>();

  private OpenWindows() {}

  /**
   * Takes a window for a thread that has none to spare: one whose thread has ended, or a new one.
   */
  static synchronized KeptWindow take(
      StoreWindows store, DataFile file, long sizeBytes, Thread keeper, Cleanups.Note taker) {
    for (int i = 0; i < ALL.size(); i++) {
      KeptWindow window = ALL.get(i);
      if (window.store == store.id
          && window.file == file.id()
          && window.suits(sizeBytes)
          && !window.pinned
          && !window.keeper.isAlive()
          && window.tryTakeIdle(taker)) {
        window.keeper = keeper;
        return window;
      }
    }
    if (ALL.size() >= MANY) {
      giveUpAnIdleOne(taker);
    }
    KeptWindow window;
    try {
      window = new KeptWindow(store, file, sizeBytes, keeper, taker);
    } catch (XacException e) {
      if (!giveUpAnIdleOne(taker)) {
        throw e;
      }
      return take(store, file, sizeBytes, keeper, taker);
    }
    ALL.add(window);
    return window;
  }

  /** Prefers a window whose thread has ended, and after that the oldest. */
  private static boolean giveUpAnIdleOne(Cleanups.Note taker) {
    for (boolean evenIfKept : new boolean[] {false, true}) {
      for (int i = 0; i < ALL.size(); i++) {
        KeptWindow window = ALL.get(i);
        if (!window.pinned
            && (evenIfKept || !window.keeper.isAlive())
            && window.tryTakeIdle(taker)) {
          giveUp(window);
          return true;
        }
      }
    }
    return false;
  }

  static synchronized void giveUp(KeptWindow window) {
    window.giveUp();
    ALL.remove(window);
  }

  /**
   * Gives up a store's windows. Returns the exception for any stray access not yet reported, or any
   * failure.
   */
  static synchronized @Nullable RuntimeException closeAll(long store) {
    RuntimeException stray = null;
    for (int i = ALL.size() - 1; i >= 0; i--) {
      KeptWindow window = ALL.get(i);
      if (window.store == store) {
        int problem = (int) WindowCalls.windowInspect(window.handle);
        stray = problem == Problems.NO_PROBLEM ? stray : Problems.exception(problem, window.path);
        try {
          giveUp(window);
        } catch (XacException e) {
          ALL.remove(window);
          stray = stray != null ? stray : e;
        }
      }
    }
    return stray;
  }
}
