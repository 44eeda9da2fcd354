package io.libxac.windows;

import io.libxac.control.RecentPages;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.linux.LinuxMapping;
import io.libxac.os.Arena;
import io.libxac.os.Mapping;
import io.libxac.shim.WindowCalls;
import io.libxac.storage.DataFiles;
import io.libxac.workspace.Overlay;
import io.libxac.workspace.Snapshot;
import io.libxac.workspace.Span;
import io.libxac.workspace.Workspace;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One transaction's use of a {@link KeptWindow}. */
final class Attachment implements Overlay {
  /** As {@code enum mode} in window.h. */
  enum Mode {
    WARM,
    COLD,
    EXACT,
    SHARED
  }

  /**
   * Once an update has met another writer, reads are captured until this many in a row meet none.
   */
  private static final int EXACT_UPDATES = 32;

  final KeptWindow window;

  /** At most the file's size. Helper threads may read it. */
  volatile long limitBytes;

  /** Whether the window has been made to show the transaction, with no failure on the way. */
  boolean complete;

  private final DataFiles files;
  private final Workspace workspace;
  private final NativeTransaction transaction;
  private final RecentPages recent;
  private final Mode mode;
  private final long ownerState;
  private final boolean maySpeculate;
  private long firstSnapshot;
  private boolean captures;
  private int flushedReads;
  private long writtenPages;
  private boolean attached;

  /**
   * @param mode what the transaction needs if it does not speculate
   * @param ownerState the address of the state of the thread that the transaction is bound to, or 0
   */
  Attachment(
      KeptWindow window,
      DataFiles files,
      Workspace workspace,
      NativeTransaction transaction,
      RecentPages recent,
      Mode mode,
      boolean maySpeculate,
      long ownerState) {
    this.window = window;
    this.files = files;
    this.workspace = workspace;
    this.transaction = transaction;
    this.recent = recent;
    this.mode = maySpeculate && window.exactFor == 0 ? Mode.WARM : mode;
    this.maySpeculate = maySpeculate;
    this.ownerState = ownerState;
  }

  @Override
  public boolean attach() {
    if (mode == Mode.WARM) {
      recent.watch(window.file);
    }

    firstSnapshot = workspace.snapshot().timestamp();
    long size = workspace.sizes().current(window.file);
    long committedAt = window.committedAt;
    window.committedAt = 0;
    window.transaction = transaction;
    attached = true;
    long result =
        WindowCalls.windowAttach(
            window.handle, transaction.address(), mode.ordinal(), ownerState, size, committedAt);
    check((int) result);
    setLimit(size);
    captures = WindowCalls.flag(result);
    return captures;
  }

  @Override
  public void takeOver(Snapshot snapshot, Arena.Block table, int entries) {
    transaction.start(snapshot, table, entries);
  }

  @Override
  public int firstTouch(Arena.Block table, int entry, boolean write) {
    return transaction.touch(table, entry, write);
  }

  @Override
  public void claimWrite(long key) {
    transaction.claimWrite(key);
  }

  @Override
  public void hold(long snapshot) {
    transaction.hold(snapshot);
  }

  @Override
  public int file() {
    return window.file;
  }

  @Override
  public boolean reaches(int page) {
    return Pages.offset(page) < window.reachBytes;
  }

  /** Does what faults on the range would do. */
  void open(long offset, long length, boolean write) {
    if (window.shortcut != null) {
      window.shortcut.leave();
    }
    check(
        WindowCalls.windowTouch(
            window.handle,
            Pages.pageAt(offset),
            Pages.pageAt(offset + length - 1) + 1L,
            write ? 1 : 0));
  }

  @Override
  public void cover(Span span, int page, int length, boolean write) {
    long offset = Pages.offset(page);
    open(offset, 1, write);
    span.cover(offset, length, window.chunk(offset), Chunks.index(offset), write);
  }

  @Override
  public void show(int page, ByteBuffer bytes, int index) {
    long offset = Pages.offset(page);
    open(offset, 1, true);
    window.chunk(offset).put(Chunks.index(offset), bytes, index, Pages.PAGE_BYTES);
    WindowCalls.windowShown(window.handle, page);
  }

  @Override
  public void updateLimit() {
    long size = workspace.sizes().current(window.file);
    WindowCalls.windowLimit(window.handle, size);
    setLimit(size);
  }

  private void setLimit(long size) {
    limitBytes = size;
    if (window.shortcut != null) {
      window.shortcut.reach(size);
    }
  }

  /**
   * Repeats in the window a store to a copy of the page. Returns false if the store has to be made
   * through the window instead.
   */
  @SuppressWarnings("ReachabilityFenceUsage") // A call that throws has left C already.
  boolean mirror(long offset, int length, Mapping copies, int index) {
    long result =
        WindowCalls.windowMirror(
            window.handle, offset, LinuxMapping.addressOf(copies) + index, length);
    Reference.reachabilityFence(copies);
    check((int) result);
    return !WindowCalls.flag(result);
  }

  @Override
  public void flushReads() {
    while (captures) {
      int page = WindowCalls.windowReadPage(window.handle, flushedReads);
      if (page < 0) {
        return;
      }
      workspace.noteRead(Pages.key(window.file, page));
      flushedReads++;
    }
  }

  @Override
  public void flush(boolean goesOn) {
    long count = WindowCalls.windowCollect(window.handle, goesOn ? 0 : 1);
    writtenPages += count;
    flushReads();
    if (count > 0) {
      limitBytes = workspace.sizes().current(window.file);
    }
    for (long i = 0; i < count; i++) {
      int page = WindowCalls.windowCollectedPage(window.handle, i);
      check(page < 0 ? Problems.GIVEN_UP : Problems.NO_PROBLEM);
      if (Pages.offset(page) < limitBytes) {
        workspace.noteWrite(Pages.key(window.file, page), this);
      } else {
        merge(page, 0); // Only checks that the page was left alone.
      }
    }
  }

  @Override
  public long mergeInto(int page, Mapping copies, int offset) {
    return merge(page, LinuxMapping.addressOf(copies) + offset);
  }

  private long merge(int page, long address) {
    int length = (int) Math.max(0, Math.min(Pages.PAGE_BYTES, limitBytes - Pages.offset(page)));
    return WindowCalls.windowMerge(window.handle, page, address, length);
  }

  /** The first forbidden access or failure so far, or {@link Problems#NO_PROBLEM}. */
  int problem() {
    return attached ? WindowCalls.windowProblem(window.handle) : Problems.NO_PROBLEM;
  }

  /** If the store checks pages at their first read, checks those that were read here. */
  void checkPages() {
    for (int i = 0; attached && captures && files.checksPages(); i++) {
      int page = WindowCalls.windowReadPage(window.handle, i);
      if (page < 0) {
        break;
      }
      files.checkPage(window.file, page);
    }
  }

  @Override
  public void finish() {
    checkPages();
    check(leave());
    if (maySpeculate && window.exactFor > 0) {
      window.exactFor =
          recent.mayHaveChanged(window.file, firstSnapshot) ? EXACT_UPDATES : window.exactFor - 1;
    }
  }

  @Override
  public void detach() {
    leave();
  }

  private int leave() {
    if (!attached) {
      return Problems.NO_PROBLEM;
    }
    if (window.shortcut != null) {
      window.shortcut.end();
    }
    long result = WindowCalls.windowDetach(window.handle);
    attached = false;
    window.transaction = null;
    if (window.hasHotPages != WindowCalls.flag(result)) {
      window.hasHotPages = WindowCalls.flag(result);
    }
    return (int) result;
  }

  /** Tells the window how its transaction ended: the timestamp, or 0 if it did not commit. */
  void noteOutcome(long committedAt, FileTurns.@Nullable Turn turn) {
    window.committedAt = committedAt;
    if (captures || turn == null) {
      return;
    }
    if (turn.isAlone()) {
      turn.at.noteUpdate(turn, writtenPages);
    }
    if (workspace.changes.speculationFailed && (turn.isAlone() || !turn.at.crowdAfterFailure())) {
      window.exactFor = EXACT_UPDATES;
    }
  }

  private void check(int problem) {
    Problems.check(problem, window.path);
  }
}
