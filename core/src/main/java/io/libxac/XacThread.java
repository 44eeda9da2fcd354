package io.libxac;

import io.libxac.access.View;
import io.libxac.files.Folders;
import io.libxac.threads.Cleanups;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** One thread's side of the {@link Xac} calls: its views, and its subsumed nesting. */
final class XacThread {
  private final Store store;
  private final Binding binding;
  private final Map<MappedFile, MappedMemory> views = new ConcurrentHashMap<>();

  /** An xbegin or xbeginQuery that has not been ended, and the transaction it is in. */
  private record Level(Txn txn, boolean query) {}

  private final Deque<Level> levels = new ArrayDeque<>();

  /** The transaction that the outermost level began, unless it was inside a callback's. */
  private @Nullable Txn own;

  private @Nullable Attempts attempts;
  private boolean justAborted;

  /** Where the last transaction that had the views would have noted a failure to let go of them. */
  private Cleanups.@Nullable Note lastNote;

  XacThread(Store store) {
    this.store = store;
    this.binding = store.scopes().binding();
  }

  Window map(MappedFile file) {
    long size = store.size(file);
    MappedMemory window = views.get(file);
    if (window == null) {
      try {
        window = new MappedMemory(store.engine(), file.in(store.engine()).id(), View.acquire(size));
      } catch (RuntimeException e) {
        throw XacException.translate(e);
      }
      views.put(file, window);
    }
    window.keep(size);
    if (innermost() != null) {
      attachViews(current());
    }
    return window;
  }

  void unmap(Path path) {
    if (binding.txn != null) {
      throw new IllegalStateException("xMunmap cannot run inside a transaction");
    }
    Path real;
    try {
      real = Folders.real(path);
    } catch (RuntimeException e) {
      throw new IllegalArgumentException("this thread has not mapped " + path, e);
    }
    MappedFile file =
        views.keySet().stream()
            .filter(mapped -> mapped.path().equals(real))
            .findAny()
            .orElseThrow(() -> new IllegalArgumentException("this thread has not mapped " + path));
    drop(file, true);
  }

  void begin(boolean query) {
    Txn outer = binding.txn;
    Level level = innermost();
    if (!query && ((outer != null && outer.isReadOnly()) || (level != null && level.query()))) {
      throw new IllegalStateException("an update cannot run inside a query");
    }
    justAborted = false;
    Txn txn = outer;
    if (txn == null) {
      txn = query ? store.scopes().beginQuery() : store.scopes().beginUpdate(attempts);
    }
    try {
      attachViews(txn);
      levels.push(new Level(txn, query));
    } catch (Throwable failure) {
      if (outer == null) {
        txn.runner.note.leftover = txn;
        txn.runner.note.trySettle();
      } else {
        outer.doom();
      }
      throw failure;
    }
    if (outer == null) {
      own = txn;
      binding.txn = txn;
    }
  }

  private void attachViews(Txn txn) {
    if (lastNote != null) {
      lastNote.settle();
    }
    lastNote = txn.runner.note;
    views.forEach(txn::attach);
  }

  Status end(boolean query) {
    Level level = innermost();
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
    Txn txn = leave();
    try {
      if (txn.tryCommit()) {
        attempts = query ? attempts : null;
        return Status.COMMITTED;
      }
    } catch (Throwable failure) {
      if (txn.holding) {
        txn.runner.note.leftover = txn;
      }
      if (txn.status == Status.PENDING) {
        txn.runner.note.trySettle();
      }
      throw failure;
    }
    attempts = attempts != null ? attempts : new Attempts(store.engine(), txn.age);
    attempts.noteFailure();
    return Status.ABORTED;
  }

  Status validate() {
    return current().validate();
  }

  void abort() {
    Txn txn = current();
    Level level = innermost();
    if (isOutermost()) {
      attempts = null;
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
  private @Nullable Level innermost() {
    while (!levels.isEmpty() && levels.element().txn().status != Status.PENDING) {
      levels.pop();
    }
    return levels.peek();
  }

  private boolean isOutermost() {
    return levels.size() == 1 && own != null && own == binding.txn;
  }

  private Txn current() {
    Txn txn = binding.txn;
    if (txn == null) {
      throw new IllegalStateException("this thread is not in a transaction");
    }
    return txn;
  }

  private Txn leave() {
    Txn txn = current();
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
    dropViews(true);
  }

  /** Unless {@code idle}, the thread may be using them at this moment. */
  void dropViews(boolean idle) {
    views.keySet().forEach(file -> drop(file, idle));
  }

  private void drop(MappedFile file, boolean idle) {
    MappedMemory window = views.remove(file);
    if (window != null) {
      window.keep(-1);
      if (idle) {
        window.hide();
        window.view().release();
      } else {
        window.view().releaseAfter(window);
      }
    }
  }
}
