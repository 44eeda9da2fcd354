package io.libxac.perthread;

import io.libxac.MappedFile;
import io.libxac.Status;
import io.libxac.Window;
import io.libxac.files.Folders;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Phase;
import io.libxac.transactions.Retries;
import io.libxac.transactions.Start;
import io.libxac.transactions.ThreadBinding;
import io.libxac.transactions.Transactions;
import io.libxac.windows.KeptWindow;
import io.libxac.windows.TransactionWindows;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** One thread's side of the {@code Xac} calls: its views, and its subsumed nesting. */
public final class XacThread {
  private final Transactions transactions;
  private final ThreadBinding binding;
  private final Map<MappedFile, XacView> views = new ConcurrentHashMap<>();

  /** The paths that the views were asked for by. A node finds those in its own folder. */
  private final Map<Path, MappedFile> askedFor = new ConcurrentHashMap<>();

  /** An xbegin or xbeginQuery that has not been ended, and the transaction it is in. */
  private record Nesting(KernelTransaction txn, boolean query) {}

  private final Deque<Nesting> levels = new ArrayDeque<>();

  /** The transaction that the outermost level began, unless it was inside a callback's. */
  private @Nullable KernelTransaction own;

  private @Nullable Retries retries;
  private boolean justAborted;

  XacThread(Transactions transactions) {
    this.transactions = transactions;
    this.binding = transactions.binding();
  }

  public Window map(Path path, MappedFile file) {
    XacView view = views.get(file);
    if (view == null) {
      view =
          new XacView(
              file,
              transactions.query(tx -> pin((KernelTransaction) tx, file)),
              transactions.engine.session.lifetime);
      views.put(file, view);
    }
    askedFor.put(path, file);
    view.setSize(transactions.size(file));
    if (innermost() != null && binding.txn != null) {
      attachViews(current());
    }
    return view;
  }

  private KeptWindow pin(KernelTransaction txn, MappedFile file) {
    return txn.window(file)
        .exclusively(() -> TransactionWindows.of(txn).pin(txn, transactions.dataFile(file)));
  }

  public void unmap(Path path) {
    if (transactions.bound(binding) != null) {
      throw new IllegalStateException("xMunmap cannot run inside a transaction");
    }
    MappedFile file = askedFor.get(path);
    drop(file != null ? file : mappedAt(path));
  }

  private MappedFile mappedAt(Path path) {
    Path real;
    try {
      real = Folders.real(path);
    } catch (RuntimeException e) {
      throw new IllegalArgumentException("this thread has not mapped " + path, e);
    }
    return views.keySet().stream()
        .filter(mapped -> mapped.path().equals(real))
        .findAny()
        .orElseThrow(() -> new IllegalArgumentException("this thread has not mapped " + path));
  }

  public void begin(boolean query) {
    KernelTransaction outer = transactions.bound(binding);
    Nesting level = innermost();
    if (outer == null && level != null) {
      throw new IllegalStateException(
          "detached work cannot call xbegin or xbeginQuery while this thread has one open; use Store.run or Store.query");
    }
    if (!query && ((outer != null && outer.isReadOnly()) || (level != null && level.query()))) {
      throw new IllegalStateException("an update cannot run inside a query");
    }
    justAborted = false;
    KernelTransaction txn = outer;
    if (txn == null) {
      txn =
          query
              ? transactions.beginQuery(Start.BOUND)
              : transactions.beginUpdate(Start.BOUND, retries);
    }
    if (outer == null) {
      txn.callOrRollBack(
          begun -> {
            attachViews(begun);
            levels.push(new Nesting(begun, query));
            own = begun;
            binding.txn = begun;
            return true;
          });
      return;
    }
    try {
      attachViews(txn);
      levels.push(new Nesting(txn, query));
    } catch (Throwable failure) {
      outer.doom();
      throw failure;
    }
  }

  private void attachViews(KernelTransaction txn) {
    for (XacView view : views.values()) {
      view.show(txn.outermost);
    }
  }

  public Status end(boolean query) {
    Nesting level = innermost();
    if (level == null && justAborted) {
      justAborted = false;
      return Status.ABORTED;
    }
    if (level == null || level.txn() != binding.txn || level.query() != query) {
      throw new IllegalStateException(
          query ? "xendQuery has no matching xbeginQuery" : "xend has no matching xbegin");
    }
    if (!isOutermost()) {
      levels.pop();
      return current().validate();
    }
    KernelTransaction txn = current();
    if (txn.callOrRollBack(ending -> leave().tryCommit())) {
      retries = query ? retries : null;
      return Status.COMMITTED;
    }
    if (txn.phase() != Phase.STALE) {
      retries = retries != null ? retries : new Retries(txn);
      retries.noteFailure(txn);
    }
    return Status.ABORTED;
  }

  public Status validate() {
    return current().validate();
  }

  public void abort() {
    KernelTransaction txn = current();
    Nesting level = innermost();
    if (isOutermost()) {
      retries = null;
      justAborted = true;
      leave().close();
    } else {
      if (level != null && level.txn() == txn) {
        levels.pop();
      }
      txn.doom();
    }
  }

  /** Levels that a callback left open ended with its transaction. */
  private @Nullable Nesting innermost() {
    while (!levels.isEmpty() && levels.element().txn().phase() != Phase.RUNNING) {
      levels.pop();
    }
    return levels.peek();
  }

  private boolean isOutermost() {
    return levels.size() == 1 && own != null && own == binding.txn;
  }

  private KernelTransaction current() {
    KernelTransaction txn = transactions.bound(binding);
    if (txn == null) {
      throw new IllegalStateException("this thread is not in a transaction");
    }
    return txn;
  }

  private KernelTransaction leave() {
    KernelTransaction txn = current();
    levels.clear();
    own = null;
    binding.txn = null;
    return txn;
  }

  /** For a thread that has died. */
  void clearUp() {
    if (own != null) {
      own.close();
    }
    views.keySet().forEach(this::drop);
  }

  private void drop(MappedFile file) {
    askedFor.values().removeIf(file::equals);
    XacView view = views.remove(file);
    if (view != null) {
      view.unmap();
    }
  }
}
