package io.libxac.sharing;

import io.libxac.MappedFile;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.engine.Engine;
import io.libxac.engine.Session;
import io.libxac.threads.PerThread;
import io.libxac.transactions.Transactions;
import io.libxac.turnstiles.Pass;
import io.libxac.windows.Placement;
import io.libxac.windows.StoreWindows;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;

/** What the shared structures of one {@code Store} object have in common. */
public final class Structures {
  final Transactions transactions;
  final Engine engine;
  final StoreWindows windows;
  final boolean mayWrite;

  /**
   * The structures that a thread's next attempt takes before its snapshot, because its last attempt
   * wanted them.
   */
  final PerThread<List<Contents<?>>> wanted;

  /** Whether any has been made. Until then, transactions need not look for any. */
  volatile boolean inUse;

  /** Those that are open. */
  final List<Contents<?>> all = new CopyOnWriteArrayList<>();

  private final AtomicLong ranks = new AtomicLong();

  public Structures(Transactions transactions, StoreWindows windows, boolean mayWrite) {
    this.transactions = transactions;
    this.engine = transactions.engine;
    this.windows = windows;
    this.mayWrite = mayWrite;
    this.wanted = engine.session.lifetime.perThread(ArrayList::new);
  }

  /** Ends the turns that this thread has taken ahead of a transaction, which takes them again. */
  @SuppressWarnings("ReferenceEquality")
  public void dropUnusedTurns() {
    Thread me = Thread.currentThread();
    for (Contents<?> contents : all) {
      Pass unused = contents.turnstile.find(pass -> pass.thread == me && !((Visit) pass).shown);
      if (unused != null) {
        unused.end();
      }
    }
  }

  public <T> Shared<T> share(
      MappedFile file,
      Shared.Builder<Region, T> builder,
      Consumer<? super T> discarder,
      Placement placement) {
    int id = transactions.dataFile(file).id();
    Session session = engine.session;
    engine.run(
        () -> {
          session.collapser.acquireLatch();
          session.shared.recent.watchFromNow(id);
          session.shared.latch.release();
        });
    inUse = true;
    Contents<T> contents =
        new Contents<>(this, file, ranks.incrementAndGet(), builder, discarder, placement);
    SharedStructure<T> shared = new SharedStructure<>(contents);
    all.add(contents);
    try {
      transactions.detached(
          () -> mayWrite ? shared.update(object -> true) : shared.query(object -> true));
      return shared;
    } catch (RuntimeException | Error e) {
      try (shared) {
        throw e;
      }
    }
  }
}
