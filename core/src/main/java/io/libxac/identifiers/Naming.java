package io.libxac.identifiers;

import io.libxac.queue.PendingAppends;
import io.libxac.transactions.CommitEffect;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Phase;
import java.util.BitSet;
import java.util.List;

/**
 * What a transaction has once it, or one nested in it, has asked for an identifier. That of an
 * outermost transaction is an effect, which makes the record of the outcome part of the commit.
 */
public final class Naming implements CommitEffect {
  public final Identifier id;
  final int ringFile;
  private final Identifiers identifiers;
  private final KernelTransaction outermost;

  /** The named transactions inside the outermost one, by number. All of them share this list. */
  private final List<KernelTransaction> nested;

  Naming(
      Identifiers identifiers,
      KernelTransaction outermost,
      Identifier id,
      int ringFile,
      List<KernelTransaction> nested) {
    this.identifiers = identifiers;
    this.outermost = outermost;
    this.id = id;
    this.ringFile = ringFile;
    this.nested = nested;
  }

  /** Only one child is open at a time, so children are named in the order in which they began. */
  public Naming child(KernelTransaction child) {
    Naming naming =
        new Naming(identifiers, outermost, id.child(nested.size() + 1), ringFile, nested);
    nested.add(child);
    return naming;
  }

  @Override
  public void prepare() {
    BitSet rolledBack = new BitSet();
    for (int i = 0; i < nested.size(); i++) {
      rolledBack.set(i + 1, nested.get(i).phase() != Phase.COMMITTED);
    }
    PendingAppends.of(outermost, ringFile, OutcomeRing::append)
        .add(0, OutcomeRing.commitMessage(id.key(), rolledBack));
  }

  @Override
  public void afterAbort() {
    identifiers.noteAbort(this);
  }
}
