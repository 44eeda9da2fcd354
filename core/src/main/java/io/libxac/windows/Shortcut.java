package io.libxac.windows;

import io.libxac.Memory;
import io.libxac.accessors.CheckedMemory;
import io.libxac.control.RecentPages;
import io.libxac.files.Pages;
import io.libxac.threads.Turn;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Phase;
import io.libxac.workspace.Workspace;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Turns the accesses that the agent offers for one window into checked accesses.
 *
 * <p>A store is also <em>mirrored</em> into the window's own copy of the page, which stays closed.
 * So the window always has all that the transaction has written, and it is right at any moment to
 * let an access go ahead and fault. Once one has, in any thread, the window may have more than Java
 * does, and the short cut is left for the rest of the transaction. A shared structure's window is
 * open to loads, so only its stores take the short cut.
 */
@SuppressWarnings("ReferenceEquality")
final class Shortcut extends Hook {
  // A transaction that works long on few pages is faster with faults. Costs are counted in loads.
  private static final int FIRST_CREDIT = 2048;
  private static final int CREDIT_FOR_A_PAGE = 512;
  private static final int STORE_COST = 4;
  private static final int BYTES_FOR_A_LOAD = 256;

  /**
   * After such a transaction, or a fault, the window does without the short cut for a number of
   * transactions that doubles up to this.
   */
  private static final int MAX_ABSTINENCE = 4096;

  /** Open pages are faster while the file has fewer than one commit in so many transactions. */
  private static final int TRANSACTIONS_FOR_A_COMMIT = 32;

  /** Each change of way costs the open pages, so the evidence has to swing by this much first. */
  private static final int SWING = 1024;

  /** Checked access to the transaction's own pages. */
  private static final class Own extends CheckedMemory {
    Own(KernelTransaction txn, int file) {
      super(txn, file, null, true);
      passesOverlays = true;
      countsWrites = false;
    }
  }

  private final KeptWindow window;
  private final long base;
  private long listenedBytes;

  // These describe the transaction that the window is attached to.
  private @Nullable Attachment attachment;
  private @Nullable Own own;
  private @Nullable Turn turn;
  private @Nullable NativeTransaction inC;
  private int credit;
  private int pagesCredited;

  private int abstinence;
  private int abstainsFor;
  private int business = SWING;
  private boolean busy = true;
  private long lastSnapshot;

  Shortcut(KeptWindow window, long base) {
    this.window = window;
    this.base = base;
  }

  /**
   * Says whether the transaction that is about to attach the window should take the short cut.
   * Without it, its pages could stay open or not.
   */
  boolean suits(Workspace workspace, RecentPages recent, boolean couldStayOpen) {
    if (!window.shared) {
      recent.watch(window.file);
      int evidence =
          recent.mayHaveChanged(window.file, lastSnapshot) ? TRANSACTIONS_FOR_A_COMMIT : -1;
      business = Math.max(0, Math.min(SWING, business + evidence));
      busy = business == SWING || (busy && business > 0);
      lastSnapshot = workspace.snapshot().timestamp();
    }
    if (abstainsFor > 0) {
      abstainsFor--;
      return false;
    }
    return busy || !couldStayOpen;
  }

  /** For every transaction, before it attaches the window. */
  void begin(boolean readOnly) {
    allLoads = false;
    allStores = readOnly;
  }

  /** Offers the accesses of the thread that has the transaction's turn. */
  void start(KernelTransaction txn, Attachment attached, NativeTransaction transaction) {
    attachment = attached;
    inC = transaction;
    own = new Own(txn.outermost, window.file);
    turn = txn.turns.latest();
    credit = FIRST_CREDIT;
    pagesCredited = 0;
    storer = Thread.currentThread();
    loader = window.shared ? null : storer;
  }

  void reach(long sizeBytes) {
    long wanted = Math.min(sizeBytes + 1, window.reachBytes);
    if (wanted > listenedBytes) {
      listenedBytes = wanted;
      listen(base, wanted);
    }
  }

  /** Leaves the short cut for the rest of the transaction. */
  void leave() {
    loader = null;
    storer = null;
  }

  void end() {
    NativeTransaction transaction = inC;
    if (transaction != null) {
      boolean paid = credit >= 0 && (window.shared || !transaction.isTouched());
      abstinence = paid ? abstinence / 2 : Math.min(2 * abstinence + 1, MAX_ABSTINENCE);
      abstainsFor = paid ? 0 : abstinence;
    }
    leave();
    attachment = null;
    own = null;
    inC = null;
    allLoads = !window.shared;
    allStores = !window.shared;
  }

  void close() {
    leave();
    stopListening(base, listenedBytes);
  }

  @Override
  public boolean load(long address, int length) {
    Turn mine = turnFor(false);
    if (mine == null) {
      return false;
    }
    try {
      Own memory = admit(mine, address, length, 1);
      if (memory != null) {
        long offset = address - base;
        value =
            switch (length) {
              case Long.BYTES -> memory.getLong(offset);
              case Integer.BYTES -> memory.getInt(offset);
              case Short.BYTES -> memory.getShort(offset);
              default -> memory.getByte(offset);
            };
      }
      return memory != null;
    } finally {
      mine.endBrief();
    }
  }

  @Override
  public boolean read(long address, byte[] to, int length) {
    Turn mine = turnFor(false);
    if (mine == null) {
      return false;
    }
    try {
      Own memory = admit(mine, address, length, 1 + length / BYTES_FOR_A_LOAD);
      if (memory != null) {
        memory.getBytes(address - base, to, 0, length);
      }
      return memory != null;
    } finally {
      mine.endBrief();
    }
  }

  @Override
  public boolean store(long address, int length, long bits) {
    return write(address, length, bits, null);
  }

  @Override
  public boolean write(long address, byte[] from, int length) {
    return write(address, length, 0, from);
  }

  private boolean write(long address, int length, long bits, byte @Nullable [] from) {
    Turn mine = turnFor(true);
    if (mine == null) {
      return false;
    }
    try {
      Own memory = admit(mine, address, length, STORE_COST + length / BYTES_FOR_A_LOAD);
      if (memory == null) {
        return false;
      }
      Workspace workspace = memory.txn.context.workspace;
      boolean wasMidEffect = workspace.midEffect;
      workspace.midEffect =
          true; // If an error comes between the two copies, the update cannot commit.
      boolean stored = true;
      for (int done = 0, run; stored && done < length; done += run) {
        long offset = address - base + done;
        run = Math.min(length - done, Pages.PAGE_BYTES - (int) (offset % Pages.PAGE_BYTES));
        if (from != null) {
          memory.putBytes(offset, from, done, run);
        } else {
          put(memory, offset, run, bits >>> (Byte.SIZE * done));
        }
        stored =
            Objects.requireNonNull(attachment)
                .mirror(offset, run, workspace.activeCopies(), workspace.activeCopyIndex());
      }
      workspace.writes.noteStore(window.file);
      workspace.midEffect = wasMidEffect;
      return stored;
    } finally {
      mine.endBrief();
    }
  }

  private static void put(Memory memory, long offset, int length, long bits) {
    if (length == Long.BYTES) {
      memory.putLong(offset, bits);
    } else if (length == Integer.BYTES) {
      memory.putInt(offset, (int) bits);
    } else {
      for (int i = 0; i < length; i++) {
        memory.putByte(offset + i, (byte) (bits >>> (Byte.SIZE * i)));
      }
    }
  }

  /**
   * The present thread's turn, or null if the access is not for the short cut. Throws for a
   * mistake.
   */
  private @Nullable Turn turnFor(boolean write) {

    if (write ? allStores : allLoads) {
      throw Problems.exception(
          !allLoads
              ? Problems.WRITE_IN_QUERY
              : write ? Problems.WRITE_OUTSIDE : Problems.READ_OUTSIDE,
          window.path);
    }
    Turn known = turn;
    return known != null && known.isOfThisThread() ? known : null;
  }

  /**
   * Starts the step, and returns the memory if the access may take the short cut. The last page may
   * be read past the file's end, which is left to a fault.
   */
  private @Nullable Own admit(Turn mine, long address, int length, int cost) {
    Attachment through = attachment;
    Own memory = own;
    NativeTransaction transaction = inC;
    if (!mine.startBrief()
        || through == null
        || memory == null
        || transaction == null
        || memory.txn.phase() != Phase.RUNNING
        || (!window.shared && transaction.isTouched())
        || ((credit -= cost) < 0 && !earnCredit(memory))) {
      leave();
      return null;
    }
    return address - base + length <= through.limitBytes ? memory : null;
  }

  private boolean earnCredit(Own memory) {
    int pages = memory.txn.context.workspace.pagesTouched();
    credit +=
        Math.min(pages - pagesCredited, Integer.MAX_VALUE / CREDIT_FOR_A_PAGE) * CREDIT_FOR_A_PAGE;
    pagesCredited = pages;
    return credit >= 0;
  }
}
