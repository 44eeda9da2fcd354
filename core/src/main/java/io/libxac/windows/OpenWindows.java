package io.libxac.windows;

import io.libxac.XacException;
import io.libxac.files.DataFile;
import io.libxac.shim.WindowCalls;
import io.libxac.threads.Cleanups;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** The windows of all the stores in this process, and which thread keeps which. */
final class OpenWindows {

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
    return open(store, file, sizeBytes, keeper, taker, null);
  }

  /** Opens a window, in place of idle ones if the budget is spent. */
  static synchronized KeptWindow open(
      StoreWindows store,
      DataFile file,
      long sizeBytes,
      Thread keeper,
      Cleanups.Note taker,
      @Nullable Placement placement) {
    while (true) {
      if ((Budget.WINDOWS.spare() <= 0 || Budget.ADDRESSES.spare() < sizeBytes)
          && giveUpAnIdleOne(taker)) {
        continue;
      }
      try {
        KeptWindow window = new KeptWindow(store, file, sizeBytes, keeper, taker, placement);
        ALL.add(window);
        return window;
      } catch (XacException e) {
        if ((placement != null && placement.address() != 0) || !giveUpAnIdleOne(taker)) {
          throw e;
        }
      }
    }
  }

  /**
   * Prefers a window whose thread has ended. Among the rest it picks at random, since threads that
   * take turns would always miss the oldest.
   */
  private static boolean giveUpAnIdleOne(Cleanups.Note taker) {
    int first = ThreadLocalRandom.current().nextInt(ALL.size() + 1);
    for (boolean evenIfKept : new boolean[] {false, true}) {
      for (int i = 0; i < ALL.size(); i++) {
        KeptWindow window = ALL.get((first + i) % ALL.size());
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
        if (window.shared && problem == Problems.NO_PROBLEM && !window.reported) {
          problem = WindowCalls.windowProblem(window.handle);
        }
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
