package io.libxac.access;

import static io.libxac.access.PageSet.NONE;
import static io.libxac.files.Pages.LINE_BYTES;
import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.versions.Tree;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * All that one transaction has seen and done, reused by one after another. Only one {@link Span} is
 * in use at a time, which keeps all of the transaction's accessors coherent with each other.
 */
public final class Workspace {
  /** What a transaction is for. */
  public enum Kind {
    UPDATE,
    QUERY,
    /** A query that keeps its read set, to watch it afterwards. */
    PROBE
  }

  public final Changes changes;
  private final PageView pages;
  private final PageSet set;
  private final Sizes sizes;
  private final Sums sums;

  private final List<Attachment> windows = new ArrayList<>();
  private final Set<Attachment> allWindows;
  private Kind kind = Kind.QUERY;
  private @Nullable Span active;
  private int activeEntry = NONE;

  /**
   * Set during each step that changes the bookkeeping. Anything may cut one short, a stack overflow
   * too, and the body may catch that. Then it stays set, and the transaction can only be closed.
   */
  private boolean midStep;

  /** Set while waiting appends are being done. If that is cut short, some of them are lost. */
  public boolean midAppend;

  /** {@code allWindows} is the store's set of live attachments, which closing it revokes. */
  public Workspace(Tree tree, IntFunction<DataFile> files, Set<Attachment> allWindows, long name) {
    this.pages = new PageView(tree, files, name);
    this.set = pages.set;
    this.sizes = new Sizes(pages);
    this.sums = new Sums(pages);
    this.changes = new Changes(tree.control(), pages, sizes, sums);
    this.allWindows = allWindows;
  }

  public void begin(Kind newKind, int policy, long age) {
    if (kind != newKind) { // Storing a reference costs the collector's write barrier.
      kind = newKind;
    }
    changes.mayHaveCommitted = false;
    changes.acknowledged = 0;
    pages.snapshot.take(kind != Kind.UPDATE, policy, age);
  }

  private void startStep() {
    if (midStep) {
      throw cutShort();
    }
    midStep = true;
  }

  private static IllegalStateException cutShort() {
    return new IllegalStateException(
        "an earlier step of this transaction failed half way, so it can only be closed");
  }

  public Snapshot snapshot() {
    return pages.snapshot;
  }

  public Sizes sizes() {
    return sizes;
  }

  /** Moves a span over an offset, within the first {@code size} bytes of a file. */
  @SuppressWarnings("ReferenceEquality")
  public void cover(Span span, int file, long offset, long size, boolean write) {
    park();
    if (active != span) {
      active = span;
    }
    int page = Pages.pageAt(offset);
    long start = Pages.offset(page);
    int length = (int) Math.min(PAGE_BYTES, size - start);
    if (kind == Kind.QUERY && pages.versions.isEmpty()) {
      long chunk = offset - Chunks.index(offset);
      int chunkBytes = (int) Math.min(Chunks.CHUNK_BYTES, size - chunk);
      span.cover(chunk, chunkBytes, pages.fileBuffer(file, offset), 0, false);
    } else if (kind == Kind.QUERY) {
      long key = Pages.key(file, page);
      int frame = pages.versions.visible(key, pages.snapshot.timestamp());
      ByteBuffer bytes = pages.versionBuffer(key, frame);
      span.cover(start, length, bytes, PageView.versionIndex(key, frame), false);
    } else {
      startStep();
      coverAndNote(span, file, offset, length, write);
      midStep = false;
    }
  }

  private void coverAndNote(Span span, int file, long offset, int pageBytes, boolean write) {
    int page = Pages.pageAt(offset);
    long start = Pages.offset(page);
    int length = pageBytes;
    Attachment window = windowOn(file, page);
    if (window != null) {
      window.load(page, write);
      span.cover(start, length, window.alias(page), Attachment.aliasIndex(page), write);
      return;
    }
    int skip = 0;
    long waiting = sums.waitingLines(file, page);
    if (waiting != 0) {
      long line = Span.line(offset);
      if ((waiting & line) != 0) {
        sums.settle(file, page, line);
      }
      if (waiting != line) { // The other lines must not be reached unawares.
        skip = (int) (offset - start) & -LINE_BYTES;
        length = Math.min(LINE_BYTES, length - skip);
      }
    }
    int entry = pages.touch(Pages.key(file, page), write);
    pages.cover(span, entry, skip, length, write);
    span.readLines = 0;
    span.writtenLines = 0;
    activeEntry = entry;
  }

  /** Takes the lines that the span in use has noted, and sends its next access back here. */
  public void park() {
    Span span = active;
    if (span != null) {
      span.uncover();
      if (activeEntry != NONE) {
        set.addReadLines(activeEntry, span.readLines);
        if (span.writtenLines != 0) {
          set.addWrittenLines(activeEntry, span.writtenLines);
        }
        activeEntry = NONE;
      }
    }
  }

  public long size(int file) {
    startStep();
    long size = kind == Kind.QUERY ? sizes.current(file) : sizes.read(file);
    midStep = false;
    return size;
  }

  public void grow(int file, long minSize) {
    startStep();
    sizes.grow(file, minSize);
    windows.forEach(Attachment::updateLimit);
    midStep = false;
  }

  /** Adds to a long at commit. Not for a file with a window, whose loads could miss it. */
  public void addAtCommit(int file, long offset, long delta) {
    park();
    startStep();
    sums.add(file, offset, delta);
    midStep = false;
  }

  public @Nullable Attachment windowOn(int file, int page) {
    for (int i = 0; i < windows.size(); i++) {
      if (windows.get(i).reaches(file, page)) {
        return windows.get(i);
      }
    }
    return null;
  }

  /** Opens a window on a file that has none: the given view, or else one from the pool. */
  public Attachment openWindow(DataFile file, @Nullable View kept) {
    park();
    View view = kept != null ? kept : View.acquire(sizes.current(file.id()));
    Attachment window = new Attachment(view, kept == null, file, pages, sizes);
    windows.add(window);
    allWindows.add(window);
    startStep();
    sums.settle(file.id(), entry -> {});
    window.settledDepth = pages.undo.depth();
    window.attach();
    midStep = false;
    return window;
  }

  public void beginNested() {
    startStep();
    flush(true);
    pages.undo.begin();
    midStep = false;
  }

  public void commitNested() {
    park();
    startStep();
    pages.undo.commit();
    midStep = false;
  }

  /** After a step that was cut short it does nothing, and the transaction stays unusable. */
  public void rollBackNested() {
    if (midStep) {
      return;
    }
    startStep();
    flush(true);
    pages.undo.rollBack(entry -> windows.forEach(window -> window.show(entry)));
    for (Attachment window : windows) {
      window.updateLimit();
      // A window outlasts the nested transaction that opened it and settled the parent's sums.
      if (window.settledDepth > pages.undo.depth()) {
        sums.settle(window.fileId(), window::show);
        window.settledDepth = pages.undo.depth();
      }
    }
    midStep = false;
  }

  private void flush(boolean goesOn) {
    park();
    for (int i = 0; kind != Kind.QUERY && i < windows.size(); i++) {
      windows.get(i).flush(goesOn);
    }
  }

  /** Whether the transaction can still commit. Once not, never again. */
  public boolean validate() {
    if (kind != Kind.UPDATE) {
      return true;
    }
    park();
    startStep();
    windows.forEach(Attachment::flushReads);
    midStep = false;
    if (!pages.snapshot.isFailed() && changes.conflicts()) {
      fail();
    }
    return !pages.snapshot.isFailed();
  }

  public void fail() {
    pages.snapshot.fail();
  }

  /** Ends the transaction's accesses, and returns what they come to. */
  public Changes finish() {
    for (int i = 0; i < windows.size(); i++) {
      windows.get(i).check();
    }
    if (pages.undo.depth() > 0 || midAppend) {
      throw cutShort();
    }
    startStep();
    flush(false);
    closeWindows();
    midStep = false;
    return changes;
  }

  private void closeWindows() {
    while (!windows.isEmpty()) {
      Attachment window = windows.get(windows.size() - 1);
      window.end();
      allWindows.remove(window);
      windows.remove(windows.size() - 1);
    }
  }

  /** Frees the slot and forgets everything. Says whether the workspace can be used again. */
  public boolean end() {
    activeEntry = NONE;
    park();
    closeWindows();
    pages.snapshot.release();
    pages.clear();
    sizes.reset();
    sums.reset();
    return !midStep && !midAppend;
  }

  /** As {@link #end}, from any state that a failure can leave. The workspace is not used again. */
  public void discard() {
    activeEntry = NONE;
    park();
    closeWindows();
    pages.snapshot.releaseAfterFailure();
  }
}
