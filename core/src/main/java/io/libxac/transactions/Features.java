package io.libxac.transactions;

import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/** Makes the parts of a transaction that stand above the kernel. */
public interface Features {
  Overlays newOverlays(TransactionContext context);

  /** Runs before a thread waits for a slot. It must give up whatever a slot's holder may need. */
  void beforeSlotWait();

  KernelTransaction newTransaction(
      TransactionContext context, Workspace.Kind kind, Start start, @Nullable Retries retries);
}
