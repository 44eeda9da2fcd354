package io.libxac.transactions;

import io.libxac.Status;
import io.libxac.queue.OutcomeRing;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/** What a transaction has once it, or one nested in it, has asked for an identifier. */
final class Naming {
  final Identifier id;
  final int ringFile;

  /** The named transactions inside the outermost one, by number. All of them share this list. */
  private final List<TransactionHandle> nested;

  Naming(Identifier id, int ringFile) {
    this(id, ringFile, new ArrayList<>());
  }

  private Naming(Identifier id, int ringFile, List<TransactionHandle> nested) {
    this.id = id;
    this.ringFile = ringFile;
    this.nested = nested;
  }

  /** Only one child is open at a time, so children are named in the order in which they began. */
  Naming child(TransactionHandle child) {
    Naming naming = new Naming(id.child(nested.size() + 1), ringFile, nested);
    nested.add(child);
    return naming;
  }

  /** For an outermost transaction that is about to commit: makes its record part of the commit. */
  void recordCommit(TransactionContext context) {
    BitSet rolledBack = new BitSet();
    for (int i = 0; i < nested.size(); i++) {
      rolledBack.set(i + 1, nested.get(i).status != Status.COMMITTED);
    }
    context.appends.add(ringFile, 0, OutcomeRing.commitMessage(id.key(), rolledBack));
  }
}
