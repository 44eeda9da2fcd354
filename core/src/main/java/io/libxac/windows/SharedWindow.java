package io.libxac.windows;

import io.libxac.engine.Session;
import io.libxac.files.DataFile;
import io.libxac.shim.WindowCalls;
import io.libxac.transactions.KernelTransaction;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The one window of a shared structure. An update attaches it like any other. Between updates it
 * <em>stands</em>: it shows one snapshot to any number of queries, none of which has to make a call
 * into C. The structure's turns keep the two apart.
 */
public final class SharedWindow {
  private final KeptWindow window;
  private final NativeTransaction queries;
  private volatile boolean standing;

  /** What stopped the window from standing, which every query is told until that is mended. */
  private int refusal;

  /** The caller is in {@code Engine.call}. */
  public SharedWindow(
      StoreWindows store, Session session, DataFile file, long sizeBytes, Placement placement) {
    // It is never known which pages are read, so all are checked now.
    for (int page = 0;
        session.files.checksPages() && session.versions.isInFile(file.id(), page);
        page++) {
      session.files.checkPage(file.id(), page);
    }
    store.inUse = true;
    queries =
        new NativeTransaction(
            session.arena, session.shared.mapping(), session.versions.pool().file());
    try {
      window =
          OpenWindows.open(
              store,
              file,
              sizeBytes,
              Thread.currentThread(),
              session.lifetime.cleanups().newNote(store),
              placement);
    } catch (RuntimeException e) {
      queries.freeMemory();
      throw e;
    }
  }

  /** Shows a snapshot to queries, unless it does already. */
  public void stand(long snapshot, long sizeBytes) {
    if (!standing) {
      startStanding(snapshot, sizeBytes);
    }
  }

  private synchronized void startStanding(long snapshot, long sizeBytes) {
    if (!standing && refusal == Problems.NO_PROBLEM) {
      WindowCalls.windowDetach(window.handle); // An error may have cut the last attempt short.
      queries.stand(snapshot);
      window.transaction = queries;
      long shownAt = window.committedAt;
      window.committedAt = 0;
      refusal =
          (int)
              WindowCalls.windowAttach(
                  window.handle,
                  queries.address(),
                  Attachment.Mode.SHARED.ordinal(),
                  0,
                  sizeBytes,
                  shownAt);
      window.reported = refusal != Problems.NO_PROBLEM;
      standing = !window.reported;
    }
    check(refusal, null);
  }

  /** Stops standing. Throws for a forbidden access that nobody has been told of. */
  public void stopStanding() {
    refusal = Problems.NO_PROBLEM;
    standing = false;
    int problem = (int) WindowCalls.windowDetach(window.handle);
    boolean reported = window.reported;
    if (reported) {
      window.reported = false;
    } else {
      check(problem, null);
    }
  }

  /** Shows an update, until that ends. The window must not be standing. */
  public void attach(KernelTransaction update) {
    TransactionWindows.of(update).attach(update, window);
  }

  /**
   * For a commit that was made elsewhere: what the last update left in the window is that snapshot.
   */
  public void noteCommit(long snapshot) {
    window.committedAt = snapshot;
  }

  /** Whether the window has to stop standing before it serves another query. */
  public boolean isSpoilt() {
    return window.reported;
  }

  /** Makes the JVM throw the error that it may be holding back for a forbidden access. */
  public static void deliverErrors() {
    Problems.deliverErrors();
  }

  /**
   * For a query: throws if any access has been forbidden or has failed, whichever thread made it.
   */
  public void checkStanding(@Nullable Throwable failure) {
    if (Problems.hasSeenMisuse()) {
      Throwable symptom = failure;
      try {
        Problems.deliverErrors();
      } catch (InternalError e) {
        symptom = e;
      }
      int problem = WindowCalls.windowProblem(window.handle);
      if (problem != Problems.NO_PROBLEM) {
        window.reported = true;
        check(problem, symptom);
      } else if (symptom instanceof InternalError other) {
        throw other;
      }
    }
  }

  private void check(int problem, @Nullable Throwable symptom) {
    if (problem != Problems.NO_PROBLEM) {
      RuntimeException cause =
          problem == Problems.WRITE_IN_QUERY || problem == Problems.WRITE_OUTSIDE
              ? new IllegalStateException(
                  "the shared structure on "
                      + window.path
                      + " was written in a query, or through a reference that had leaked from its callback; that write was discarded")
              : Problems.exception(problem, window.path);
      if (symptom != null) {
        cause.addSuppressed(symptom);
      }
      throw cause;
    }
  }

  /** Whether a file of this size still has room to grow in the window. */
  public boolean suits(long sizeBytes) {
    return window.suits(sizeBytes);
  }

  /** Throws unless the window reaches to the end of a file of this size. */
  public void checkReach(long sizeBytes) {
    window.checkReach(sizeBytes);
  }

  public ByteBuffer buffer(long offset, int length) {
    return window.buffer(offset, length);
  }

  public long address() {
    return window.address();
  }

  /** Throws for a stray store that nobody has been told of, and closes all the same. */
  public void close() {
    try {
      if (!window.isGivenUp()) {
        stopStanding();
        check((int) WindowCalls.windowInspect(window.handle), null);
      }
    } finally {
      if (!window.isGivenUp()) {
        OpenWindows.giveUp(window);
        queries.freeMemory();
      }
    }
  }
}
