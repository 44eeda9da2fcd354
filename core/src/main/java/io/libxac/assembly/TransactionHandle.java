package io.libxac.assembly;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.TransactionId;
import io.libxac.Window;
import io.libxac.XacException;
import io.libxac.accessors.CheckedMemory;
import io.libxac.files.DataFile;
import io.libxac.identifiers.Identifiers;
import io.libxac.identifiers.Naming;
import io.libxac.sharing.PageFaults;
import io.libxac.threads.Turn;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Retries;
import io.libxac.transactions.Start;
import io.libxac.transactions.TransactionContext;
import io.libxac.windows.WindowMemory;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/**
 * A transaction as its caller holds it: the kernel's, with checked access, windows and an
 * identifier.
 */
@SuppressWarnings("try")
final class TransactionHandle extends KernelTransaction {
  private final Identifiers identifiers;
  private @Nullable CheckedMemory memories;
  private @Nullable CheckedMemory windows;
  private @Nullable Naming naming;

  TransactionHandle(
      TransactionContext context,
      Workspace.Kind kind,
      Start start,
      @Nullable Retries retries,
      Identifiers identifiers) {
    super(context, kind, start, retries);
    this.identifiers = identifiers;
  }

  private TransactionHandle(TransactionHandle parent, boolean readOnly) {
    super(parent, readOnly);
    this.identifiers = parent.identifiers;
  }

  @Override
  protected KernelTransaction newNested(boolean query) {
    return new TransactionHandle(this, query);
  }

  @Override
  public Memory memory(MappedFile file) {
    checkUsable(false);
    return memoryOf(file);
  }

  @Override
  protected Memory memoryOf(MappedFile file) {
    int id = context.dataFile(file).id();
    for (CheckedMemory memory = memories; memory != null; memory = memory.next) {
      if (memory.file == id) {
        return memory;
      }
    }
    try (Turn turn = turns.enter()) {
      memories = new CheckedMemory(this, id, memories);
      return memories;
    }
  }

  @Override
  public Window window(MappedFile file) {
    checkUsable(false);
    PageFaults.require(
        "a window, or a view of xMmap,", "checked access through Transaction.memory");
    DataFile data = context.dataFile(file);
    for (CheckedMemory window = windows; window != null; window = window.next) {
      if (window.file == data.id()) {
        return ((WindowMemory) window).askedAgain();
      }
    }
    try (Turn turn = turns.enter()) {
      checkUsable(false);
      WindowMemory window = new WindowMemory(this, data, windows);
      windows = window;
      return window;
    } catch (XacException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  protected boolean hasOpenOperation() {
    return hasOpenOperation(memories) || hasOpenOperation(windows);
  }

  private static boolean hasOpenOperation(@Nullable CheckedMemory first) {
    return first != null && (first.openOperations != 0 || hasOpenOperation(first.next));
  }

  @Override
  public TransactionId id() {
    Naming known = naming;
    if (known == null) {
      checkUsable(false);
      try (Turn turn = turns.enter()) {
        known = name();
      }
    }
    return TransactionId.fromBytes(known.id.toBytes());
  }

  private Naming name() {
    checkUsable(false);
    if (naming == null) {
      naming =
          parent == null ? identifiers.name(this) : ((TransactionHandle) parent).name().child(this);
    }
    return naming;
  }
}
