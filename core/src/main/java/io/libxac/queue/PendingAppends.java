package io.libxac.queue;

import io.libxac.Memory;
import io.libxac.accessors.CheckedMemory;
import io.libxac.accessors.ScratchMemory;
import io.libxac.files.Pages;
import io.libxac.transactions.CommitEffect;
import io.libxac.transactions.KernelTransaction;
import io.libxac.workspace.Workspace;
import java.util.function.ObjLongConsumer;

/**
 * The messages that an update will append to a queue in one file when it commits, or sooner if it
 * touches the queue itself. They wait in a scratch file beside the queue's.
 */
public final class PendingAppends implements CommitEffect {
  /** The format of a queue. An append must depend only on the message and the file. */
  public interface Ring {
    void append(Memory memory, long at, byte[] message);
  }

  /** Pages that appending may write besides the messages: header, size, and partial blocks. */
  private static final int OVERHEAD_PAGES = 4;

  // The scratch file: where its waiting messages start and end, and where their queue is.
  private static final int START = 0;
  private static final int END = 8;
  private static final int QUEUE = 16;
  private static final int MESSAGES = 24;

  public final int file;
  private final KernelTransaction txn;
  private final Workspace workspace;
  private final Ring ring;
  private final Memory scratch;

  private PendingAppends(KernelTransaction txn, int file, Ring ring) {
    this.txn = txn.outermost;
    this.workspace = txn.context.workspace;
    this.file = file;
    this.ring = ring;
    this.scratch = new ScratchMemory(txn.context, file);
  }

  /**
   * Appends at the commit if the memory is checked access to a file with no overlay, and otherwise
   * now.
   */
  public static void append(Memory memory, long at, byte[] message, Ring ring) {
    if (memory instanceof CheckedMemory checked
        && checked.txn.context.workspace.overlayOn(checked.file, 0) == null) {
      checked.txn.checkUsable(true);
      of(checked.txn, checked.file, ring).add(at, message);
    } else {
      ring.append(memory, at, message);
    }
  }

  /** An update's appends to a file, which are enlisted if it has none yet. */
  public static PendingAppends of(KernelTransaction txn, int file, Ring ring) {
    for (CommitEffect effect : txn.effects.all()) {
      if (effect instanceof PendingAppends known && known.file == file) {
        return known;
      }
    }
    PendingAppends fresh = new PendingAppends(txn, file, ring);
    txn.effects.enlist(fresh);
    return fresh;
  }

  public void add(long at, byte[] message) {
    if (scratch.getLong(QUEUE) != at) {
      apply();
      scratch.putLong(QUEUE, at);
    }
    long end = scratch.getLong(END);
    scratch.putInt(MESSAGES + end, message.length);
    scratch.putBytes(MESSAGES + end + Integer.BYTES, message, 0, message.length);
    scratch.putLong(END, end + Integer.BYTES + message.length);
  }

  @Override
  public int maxPages() {
    long waitingBytes = scratch.getLong(END) - scratch.getLong(START);
    return waitingBytes == 0 ? 0 : OVERHEAD_PAGES + 2 * Pages.count(MESSAGES + waitingBytes);
  }

  @Override
  public void beforeAccess(int accessed, long offset) {
    if (accessed == file && offset >= scratch.getLong(QUEUE)) {
      apply();
    }
  }

  /**
   * An overlay outlasts the nested transaction that opened it, and that applied the parent's
   * appends.
   */
  @Override
  public void afterNestedRollback() {
    if (workspace.overlayOn(file, 0) != null) {
      apply();
    }
  }

  @Override
  public void apply() {
    long start = scratch.getLong(START);
    long end = scratch.getLong(END);
    if (start != end) {
      boolean wasMidEffect = workspace.midEffect;
      workspace.midEffect = true;
      scratch.putLong(START, end);
      Memory memory = CheckedMemory.forEffect(txn, file);
      forEach(start, (message, at) -> ring.append(memory, at, message));
      workspace.midEffect = wasMidEffect;
    }
  }

  /**
   * Passes on each waiting message with its queue's offset, for a commit that is made elsewhere.
   */
  public void forEachWaiting(ObjLongConsumer<byte[]> action) {
    forEach(scratch.getLong(START), action);
    workspace.park();
  }

  private void forEach(long start, ObjLongConsumer<byte[]> action) {
    long at = scratch.getLong(QUEUE);
    for (long next = start, end = scratch.getLong(END); next < end; ) {
      byte[] message = new byte[scratch.getInt(MESSAGES + next)];
      scratch.getBytes(MESSAGES + next + Integer.BYTES, message, 0, message.length);
      action.accept(message, at);
      next += Integer.BYTES + message.length;
    }
  }
}
