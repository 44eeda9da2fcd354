package io.libxac.windows;

import io.libxac.WindowMode;
import io.libxac.control.Tallies;
import io.libxac.files.Pages;
import io.libxac.threads.Lifetime;
import io.libxac.threads.PerThread;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/** What the windows of one {@code Store} object have in common. */
public final class StoreWindows {

  /** Tells this store from the others in the fault handler. It is never 0. */
  final long id = ThreadLocalRandom.current().nextLong() | 1;

  final boolean strict;

  /** Whether any update may leave its reads uncaptured. */
  final boolean maySpeculate;

  /** Whether updates that the caller has to retry may speculate too. */
  final boolean speculative;

  /** Whether any window has been opened. Until then, transactions need not look at any. */
  volatile boolean inUse;

  private final PerThread<ThreadWindows> threads;
  private final Lifetime lifetime;
  private final Tallies tallies;
  private final AtomicReferenceArray<@Nullable FileTurns> turns =
      new AtomicReferenceArray<>(Pages.MAX_FILES);

  private volatile @Nullable RuntimeException unreported;

  /** Only a store that orders its own commits can tell whether a speculation has failed. */
  public StoreWindows(Lifetime lifetime, Tallies tallies, WindowMode mode, boolean ordersCommits) {
    this.tallies = tallies;
    this.threads = lifetime.perThread(ThreadWindows::new);
    this.lifetime = lifetime;
    this.strict = mode == WindowMode.STRICT;
    this.speculative = mode == WindowMode.SPECULATIVE;
    this.maySpeculate = ordersCommits && !strict;
    lifetime.onRelease(this::closeAll);
  }

  ThreadWindows ofThisThread() {
    return threads.get();
  }

  FileTurns turnsAt(int file) {
    if (turns.get(file) == null) {
      turns.compareAndSet(file, null, new FileTurns(lifetime, tallies));
    }
    return Objects.requireNonNull(turns.get(file));
  }

  /** Gives up a view of xMmap. */
  public static void unpin(KeptWindow window) {
    OpenWindows.giveUp(window);
  }

  private void closeAll() {
    RuntimeException stray = inUse ? OpenWindows.closeAll(id) : null;
    unreported = stray != null ? stray : unreported;
  }

  /**
   * After the store has closed: throws, once, for a stray access that no transaction has reported.
   */
  public void reportStrayAccess() {
    RuntimeException stray = unreported;
    unreported = null;
    if (stray != null) {
      throw stray;
    }
  }
}
