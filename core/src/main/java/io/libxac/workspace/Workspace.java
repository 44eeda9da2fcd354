package io.libxac.workspace;

import static io.libxac.files.Pages.LINE_BYTES;
import static io.libxac.files.Pages.PAGE_BYTES;
import static io.libxac.workspace.PageSet.NONE;

import io.libxac.ConflictPolicy;
import io.libxac.control.SharedState;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.files.Spill;
import io.libxac.os.Arena;
import io.libxac.os.Mapping;
import io.libxac.storage.DataFiles;
import io.libxac.versions.Versions;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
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
  private final TransactionPages pages;
  private final PageSet set;
  private final FileSizes sizes;
  private final PendingAdds adds;

  private final List<Overlay> overlays = new ArrayList<>();

  public final WriteTimes writes = new WriteTimes();

  private Kind kind = Kind.QUERY;
  private @Nullable Span active;
  private int activeEntry = NONE;

  /** The deepest open level of nesting at which an overlay was added. */
  private int overlayDepth;

  /** Whether an overlay is capturing reads. */
  private boolean captures;

  private boolean hadOverlay;

  /** Whether checked access has been used. */
  private boolean hasRead;

  /**
   * Set during each step that changes the bookkeeping. Anything may cut one short, a stack overflow
   * too, and the body may catch that. Then it stays set, and the transaction can only be closed.
   */
  private boolean midStep;

  /**
   * Set while an effect that waited for the commit is being applied. If that is cut short, part of
   * it is lost.
   */
  public boolean midEffect;

  public Workspace(
      SharedState shared,
      Versions versions,
      DataFiles files,
      Arena arena,
      Spill spill,
      int holderNumber) {
    this.pages = new TransactionPages(shared, versions, files, arena, spill, holderNumber);
    this.set = pages.set;
    this.sizes = new FileSizes(pages);
    this.adds = new PendingAdds(pages);
    this.changes = new Changes(shared, pages, sizes, adds);
  }

  /** Returns false if no slot is free. */
  public boolean begin(Kind newKind, ConflictPolicy policy, long age) {
    if (kind != newKind) { // Storing a reference costs the collector's write barrier.
      kind = newKind;
    }
    changes.reset();
    writes.begin();
    hasRead = false;
    return pages.snapshot.take(kind != Kind.UPDATE, policy, age);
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

  public FileSizes sizes() {
    return sizes;
  }

  /** Moves a span over an offset, within the first {@code size} bytes of a file. */
  @SuppressWarnings("ReferenceEquality")
  public void cover(Span span, int file, long offset, long size, boolean write) {
    park();
    if (active != span) {
      unpinActive();
      active = span;
    }
    hasRead = true;
    int page = Pages.pageAt(offset);
    long start = Pages.offset(page);
    int length = (int) Math.min(PAGE_BYTES, size - start);
    if (kind == Kind.QUERY && pages.versions.isEmpty() && !pages.isReadByPage(file)) {
      long chunk = offset - Chunks.index(offset);
      int chunkBytes = (int) Math.min(Chunks.CHUNK_BYTES, size - chunk);
      span.cover(chunk, chunkBytes, pages.fileBuffer(file, chunk + chunkBytes - 1), 0, false);
    } else if (kind == Kind.QUERY) {
      long key = Pages.key(file, page);

      int frame = pages.versions.visible(key, pages.snapshot.timestamp());
      ByteBuffer bytes = pages.versionBuffer(key, frame);
      span.cover(start, length, bytes, TransactionPages.versionIndex(key, frame, bytes), false);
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
    if (write && span.countsWrites) {
      writes.noteWrite(file);
    }
    Overlay overlay = span.passesOverlays ? null : overlayOn(file, page);
    if (overlay != null) {
      overlay.cover(span, page, length, write);
      return;
    }
    int skip = 0;
    long waiting = adds.waitingLines(file, page);
    if (waiting != 0) {
      long line = Span.line(offset);
      if ((waiting & line) != 0) {
        adds.settle(file, page, line);
      }
      if (waiting != line) {
        // Other lines have additions waiting too, so the span must not cover them.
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

  /**
   * Adds the lines that the span in use has noted to the page set, and empties the span, so that
   * its next access calls {@link #cover} again.
   */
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

  private void unpinActive() {
    if (Span.PINS_FILE && active != null) {
      active.letGo();
    }
  }

  public int pagesTouched() {
    return set.count();
  }

  /** The mapping that holds the copy over which the span in use has been moved for writing. */
  public Mapping activeCopies() {
    return pages.copies.mapping(set.copy(activeEntry));
  }

  /** Where that copy starts in {@link #activeCopies}. */
  public int activeCopyIndex() {
    return PrivatePages.index(set.copy(activeEntry));
  }

  public void expectScan() {
    pages.scans.expectScan();
  }

  public long size(int file) {
    hasRead = true;
    startStep();
    long size = kind == Kind.QUERY ? sizes.current(file) : sizes.read(file);
    midStep = false;
    return size;
  }

  public void grow(Span span, int file, long minSize) {
    startStep();
    if (sizes.grow(file, minSize) && span.countsWrites) {
      writes.noteWrite(file);
    }
    overlays.forEach(Overlay::updateLimit);
    midStep = false;
  }

  /** Adds to a long at commit. Not for a file with an overlay, whose loads could miss it. */
  public void addAtCommit(Span span, int file, long offset, long delta) {
    park();
    startStep();
    if (span.countsWrites) {
      writes.noteWrite(file);
    }
    adds.add(file, offset, delta);
    midStep = false;
  }

  public @Nullable Overlay overlayOn(int file, int page) {
    for (int i = 0; i < overlays.size(); i++) {
      if (overlays.get(i).file() == file && overlays.get(i).reaches(page)) {
        return overlays.get(i);
      }
    }
    return null;
  }

  /**
   * Runs a wait, and then catches up. An update that has read nothing keeps no old versions alive
   * meanwhile.
   */
  public void catchUpAfter(Runnable wait) {
    if (set.count() > 0 || !overlays.isEmpty() || !changes.speculativeFiles.isEmpty()) {
      wait.run();
      catchUp();
    } else {
      startStep();
      pages.snapshot.retakeAfter(wait);
      midStep = false;
    }
  }

  /**
   * Moves an update to the newest commit, if all that it has read is known to be the same there.
   */
  public void catchUp() {
    park();
    startStep();
    if (!captures) {
      pages.snapshot.catchUp(changes.speculativeFiles);
    }
    midStep = false;
  }

  /**
   * Moves a query to the newest commit, durable or not, if it has read only whole files and those
   * are the same there.
   */
  public boolean skipToNewest() {
    return !hasRead && overlays.isEmpty() && pages.snapshot.skipToNewest(changes.speculativeFiles);
  }

  /** Makes the transaction depend on all of a file, which must be watched. */
  public void readWhole(int file) {
    startStep();
    pages.snapshot.hold();
    if (!changes.speculativeFiles.containsInt(file)) {
      changes.speculativeFiles.addInt(file);
    }
    midStep = false;
  }

  /** Attaches an overlay to a file that has none, and shows it the pages written so far. */
  public void addOverlay(Overlay overlay) {
    park();
    overlays.add(overlay);
    hadOverlay = true;
    startStep();
    if (overlays.size() == 1) {
      pages.snapshot.shareWith(overlay);
    }
    adds.settle(overlay.file(), entry -> {});
    overlayDepth = Math.max(overlayDepth, pages.undo.depth());
    if (overlay.attach()) {
      captures = true;
    } else if (kind == Kind.UPDATE) {
      changes.speculativeFiles.addInt(overlay.file());
    }
    for (int entry = 0; entry < set.count(); entry++) {
      if (set.copy(entry) != NONE) {
        showIn(overlay, entry);
      }
    }
    midStep = false;
  }

  private void showIn(Overlay overlay, int entry) {
    long key = set.key(entry);
    if (Pages.file(key) == overlay.file() && overlay.reaches(Pages.page(key))) {
      ByteBuffer bytes = pages.buffer(entry);
      overlay.show(Pages.page(key), bytes, pages.index(entry, bytes));
    }
  }

  /** For an overlay: adds a page that a fault has loaded to the read set. */
  public void noteRead(long key) {
    set.addReadLines(pages.adopt(key), Pages.ALL_LINES);
  }

  /** For an overlay: has it update the private copy of a page, and notes the lines that change. */
  public void noteWrite(long key, Overlay overlay) {
    int entry = pages.touch(key, true);
    int copy = set.copy(entry);
    long lines =
        overlay.mergeInto(Pages.page(key), pages.copies.mapping(copy), PrivatePages.index(copy));
    set.addWrittenLines(entry, lines);
    if (lines != 0) {
      writes.noteStore(Pages.file(key));
    }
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
    pages.undo.rollBack(
        entry -> {
          writes.noteUndo(set.key(entry));
          overlays.forEach(overlay -> showIn(overlay, entry));
        });
    sizes.forgetWanted();
    for (Overlay overlay : overlays) {
      overlay.updateLimit();
      // An overlay outlasts the nested transaction that opened it. Opening it did the parent's
      // pending additions, and the rollback has just undone them.
      if (overlayDepth > pages.undo.depth()) {
        adds.settle(overlay.file(), entry -> showIn(overlay, entry));
      }
    }
    overlayDepth = Math.min(overlayDepth, pages.undo.depth());
    midStep = false;
  }

  /** Adds what has been stored in the overlays so far to the write set. */
  public void flush() {
    startStep();
    flush(true);
    midStep = false;
  }

  private void flush(boolean goesOn) {
    park();
    for (int i = 0; kind != Kind.QUERY && i < overlays.size(); i++) {
      overlays.get(i).flush(goesOn);
    }
  }

  /** Whether the transaction can still commit. A false answer is final. */
  public boolean validate() {
    if (kind != Kind.UPDATE) {
      return true;
    }
    park();
    startStep();
    overlays.forEach(Overlay::flushReads);
    midStep = false;
    if (!pages.snapshot.isFailed() && changes.conflicts()) {
      fail();
    }
    return !pages.snapshot.isFailed();
  }

  public void fail() {
    pages.snapshot.fail();
  }

  /** Ends the transaction's accesses, and returns its reads and writes. */
  public Changes finish() {

    if (pages.undo.depth() > 0 || midEffect) {
      throw cutShort();
    }
    startStep();
    flush(false);
    for (int i = 0; i < overlays.size(); i++) {
      overlays.get(i).finish();
    }
    overlays.clear();
    midStep = false;
    return changes;
  }

  private void detachOverlays() {
    while (!overlays.isEmpty()) {
      overlays.get(overlays.size() - 1).detach();
      overlays.remove(overlays.size() - 1);
    }
  }

  /** Frees the slot and forgets everything. Says whether the workspace can be used again. */
  public boolean end() {
    activeEntry = NONE;
    park();
    unpinActive();
    detachOverlays();
    pages.snapshot.release();
    pages.clear();
    sizes.reset();
    adds.reset();
    overlayDepth = 0;
    captures = false;
    if (hadOverlay) {
      active = null; // Its buffer would keep the overlay's addresses in use.
      hadOverlay = false;
    }
    return !midStep && !midEffect;
  }

  /** After {@link #end}, for a workspace that will not be used again. */
  public void freeMemory() {
    set.freeMemory();
    pages.copies.freeMemory();
  }

  /** As {@link #end}, from any state that a failure can leave. The workspace is not used again. */
  public void discard() {
    activeEntry = NONE;
    park();
    unpinActive();
    detachOverlays();
    pages.snapshot.releaseAfterFailure();
  }
}
