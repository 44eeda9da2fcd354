package io.libxac.accessors;

import io.libxac.Memory;
import io.libxac.queue.MessageRing;
import io.libxac.replication.Effects;
import io.libxac.threads.Turns;
import io.libxac.workspace.ScratchFiles;
import org.agrona.collections.IntArrayList;

/**
 * The messages that a transaction will append to queues when it commits, or sooner if it touches
 * the queue itself. They wait in a scratch file beside the queue's.
 */
public final class PendingAppends {
  // The scratch file: where its waiting messages start and end, and where their queue is.
  private static final int START = 0;
  private static final int END = 8;
  private static final int QUEUE = 16;
  private static final int MESSAGES = 24;

  private final AccessContext context;
  private final IntArrayList files = new IntArrayList();

  PendingAppends(AccessContext context) {
    this.context = context;
  }

  public void add(int file, long at, byte[] message) {
    Memory scratch = new ScratchMemory(file);
    if (!files.containsInt(file)) {
      files.addInt(file);
    }
    if (scratch.getLong(QUEUE) != at) {
      settle(file, Long.MAX_VALUE);
      scratch.putLong(QUEUE, at);
    }
    long end = scratch.getLong(END);
    scratch.putInt(MESSAGES + end, message.length);
    scratch.putBytes(MESSAGES + end + Integer.BYTES, message, 0, message.length);
    scratch.putLong(END, end + Integer.BYTES + message.length);
  }

  /** Does a file's appends now, if they could affect the byte at an offset. */
  public void settle(int file, long offset) {
    if (!files.isEmpty() && files.containsInt(file)) {
      settleWaiting(file, offset);
    }
  }

  private void settleWaiting(int file, long offset) {
    Memory scratch = new ScratchMemory(file);
    long start = scratch.getLong(START);
    long end = scratch.getLong(END);
    long at = scratch.getLong(QUEUE);
    if (start == end || offset < at) {
      return;
    }
    boolean wasMidAppend = context.workspace.midAppend;
    context.workspace.midAppend = true;
    scratch.putLong(START, end);
    Memory memory = new CheckedMemory(context, file);
    for (long next = start; next < end; ) {
      byte[] message = message(scratch, next);
      MessageRing.append(memory, at, message);
      next += Integer.BYTES + message.length;
    }
    context.workspace.midAppend = wasMidAppend;
  }

  private static byte[] message(Memory scratch, long position) {
    byte[] message = new byte[scratch.getInt(MESSAGES + position)];
    scratch.getBytes(MESSAGES + position + Integer.BYTES, message, 0, message.length);
    return message;
  }

  /** Passes on the waiting messages, for a commit that is made elsewhere. */
  public void describe(Effects effects) {
    for (int i = 0; i < files.size(); i++) {
      Memory scratch = new ScratchMemory(files.getInt(i));
      for (long next = scratch.getLong(START); next < scratch.getLong(END); ) {
        byte[] message = message(scratch, next);
        effects.appended(files.getInt(i), scratch.getLong(QUEUE), message);
        next += Integer.BYTES + message.length;
      }
    }
    context.workspace.park();
  }

  public void settleAll() {
    if (!files.isEmpty()) {
      for (int i = 0; i < files.size(); i++) {
        settleWaiting(files.getInt(i), Long.MAX_VALUE);
      }
      context.workspace.park();
    }
  }

  /** A window outlasts the nested transaction that opened it and settled the parent's appends. */
  public void settleUnderWindows() {
    for (int i = 0; i < files.size(); i++) {
      if (context.workspace.windowOn(files.getInt(i), 0) != null) {
        settleWaiting(files.getInt(i), Long.MAX_VALUE);
      }
    }
  }

  public void clear() {
    files.clear();
  }

  /** A scratch file is as large as a file can be, and starts as zeros. */
  private final class ScratchMemory extends PagedMemory {
    private final int scratchFile;

    ScratchMemory(int file) {
      super(context.lifetime, new Turns(false));
      this.scratchFile = ScratchFiles.messages(file);
    }

    @Override
    public long currentSize() {
      return MAX_SIZE;
    }

    @Override
    public void growTo(long minSize) {
      Bounds.checkSize(minSize);
    }

    @Override
    public void checkRange(long offset, long length, boolean write) {
      Bounds.checkBounds(offset, length, MAX_SIZE);
    }

    @Override
    public void moveSpan(long offset, boolean write) {
      try {
        context.workspace.cover(this, scratchFile, offset, MAX_SIZE, write);
      } catch (RuntimeException e) {
        throw context.translate(e);
      }
    }

    @Override
    public byte[] bounceBuffer() {
      return context.bounce;
    }
  }
}
