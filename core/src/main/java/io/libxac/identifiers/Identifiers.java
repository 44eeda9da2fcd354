package io.libxac.identifiers;

import io.libxac.CommitUnknownException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.Transaction;
import io.libxac.UnknownTransactionException;
import io.libxac.XacException;
import io.libxac.engine.Engine;
import io.libxac.os.Os;
import io.libxac.queue.MessageRing;
import io.libxac.queue.PendingAppends;
import io.libxac.transactions.FileHandles;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Start;
import io.libxac.transactions.Transactions;
import io.libxac.workspace.Workspace;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Gives out one store's transaction identifiers, and answers questions about them from its {@link
 * OutcomeRing}. It works in transactions of its own, so the caller's gains no reads.
 */
public final class Identifiers {
  private static final String FILE_NAME = "libxac.ids";

  /** The store whose transactions are named. */
  public interface Host {
    MappedFile map(Path file, long minLength);

    /** Whether an update may write. */
    boolean mayWrite();

    /** Whether its commits are ordered by a cluster. */
    boolean isNode();

    /** Whether its folder is a node's, whether or not this store is the node itself. */
    boolean isInNodeFolder();
  }

  /** How a transaction stands, and the position of its record if it has committed. */
  private record Outcome(Status status, long position) {}

  /** The ring's file, and what stands for this session in a key. */
  private record Opened(MappedFile file, long session) {}

  private final Engine engine;
  private final Transactions transactions;
  private final Host host;
  private volatile @Nullable Opened opened;

  public Identifiers(Transactions transactions, Host host) {
    this.engine = transactions.engine;
    this.transactions = transactions;
    this.host = host;
  }

  /** The format of the queue at an offset, for an append that was made elsewhere. */
  public static PendingAppends.Ring ringIn(Memory memory, long at) {
    return at == 0 && memory.getLong(0) == OutcomeRing.MAGIC
        ? OutcomeRing::append
        : MessageRing::append;
  }

  /** Names a running outermost transaction. */
  public Naming name(KernelTransaction txn) {
    if (txn.isReadOnly()) {
      throw new IllegalStateException(
          "a query has no identifier, since it leaves no record; use an update");
    }
    if (!host.mayWrite()) {
      throw new XacException("this store may not write, so it cannot give out an identifier");
    }
    long ticket = engine.session.shared.slots.ticket(txn.context.workspace.snapshot().slot());
    long losses = losses();
    while (true) {
      try (Transaction query = transactions.beginQuery(Start.EXPLICIT)) {
        Opened open = open();
        Memory memory = query.memory(open.file());
        if (OutcomeRing.exists(memory, losses)) {
          OutcomeRing ring = new OutcomeRing(memory);
          OutcomeRing.Key key = new OutcomeRing.Key(open.session(), ticket, ring.next());
          Identifier id = new Identifier(ring.number(), key, List.of());
          Naming naming =
              new Naming(this, txn, id, transactions.dataFile(open.file()).id(), new ArrayList<>());
          txn.effects.enlist(naming);
          return naming;
        }
      }
      update(
          tx -> {
            Memory memory = tx.memory(open().file());
            if (!OutcomeRing.exists(memory, losses)) {
              OutcomeRing.create(memory, new SecureRandom().nextInt(), losses);
            }
          });
    }
  }

  public boolean isDone(Identifier id) {
    return lookUp(List.of(id)).get(0).status() == Status.COMMITTED;
  }

  public boolean isAborted(Identifier id) {
    Status status = lookUp(List.of(id)).get(0).status();
    return status == Status.ABORTED || (status == Status.PENDING && hasAbortedUnrecorded(id));
  }

  public boolean isSerializedBefore(Identifier first, Identifier second) {
    List<Outcome> outcomes = lookUp(List.of(first, second));
    Outcome one = outcomes.get(0);
    Outcome two = outcomes.get(1);
    boolean ordered =
        first.sharesOutermostWith(second)
            ? first.endsBefore(second)
            : one.status() == Status.COMMITTED
                && (two.status() == Status.PENDING || one.position() < two.position());
    return ordered
        || one.status() == Status.ABORTED
        || two.status() == Status.ABORTED
        || (one.status() == Status.PENDING && hasAbortedUnrecorded(first))
        || (two.status() == Status.PENDING && hasAbortedUnrecorded(second));
  }

  /**
   * For a transaction that was found to have no record. If its session is over, recovery has had
   * the last word. If only its slot is gone, it may have committed just now, or have died leaving a
   * whole commit at the end of the log, which recovery would accept. Recording an abort settles
   * both: the ring ignores it in the first case, and it overwrites that commit in the second.
   *
   * <p>A node can conclude nothing, because the commit may still be on its way to the leader.
   */
  private boolean hasAbortedUnrecorded(Identifier id) {
    Opened open = open();
    if (host.isInNodeFolder()) {
      return false;
    }
    if (id.key().session() != open.session()) {
      return true;
    }
    if (!host.mayWrite()
        || whileOpen(() -> engine.session.shared.slots.isLive(id.key().ticket()))) {
      return false;
    }
    recordAbort(id, transactions.dataFile(open.file()).id());
    return lookUp(List.of(id)).get(0).status() == Status.ABORTED;
  }

  /** For an outermost transaction that has ended, and certainly did not commit. */
  void noteAbort(Naming naming) {
    if (host.isNode()) {
      try {
        recordAbort(naming.id, naming.ringFile);
      } catch (XacException | IllegalStateException unavailableOrClosed) {
        // With no record it goes on counting as running, which makes no answer wrong.
      }
    }
  }

  private void recordAbort(Identifier id, int file) {
    byte[] message = OutcomeRing.abortMessage(id.key());
    update(
        tx -> PendingAppends.of((KernelTransaction) tx, file, OutcomeRing::append).add(0, message));
  }

  /** The outcomes in one snapshot, which has every commit that the caller can have seen. */
  private List<Outcome> lookUp(List<Identifier> ids) {
    engine.session.lifetime.check();
    if (opened == null && !host.isNode() && Os.current().statusOf(path()) == null) {
      throw foreign(ids.get(0));
    }
    KernelTransaction bound = (KernelTransaction) transactions.current();
    if (bound != null && bound.kind == Workspace.Kind.PROBE) {
      OutcomeRing.exists(
          bound.memory(open().file()), 0); // Reads a line that each new record writes.
    }
    List<Outcome> outcomes = read(ids);
    if (outcomes.stream().noneMatch(outcome -> outcome.status() == Status.PENDING)) {
      return outcomes;
    }
    // An update sees commits that are not synced yet, and a query does not.
    whileOpen(
        () -> {
          engine.awaitDurable();
          return true;
        });
    return engine.session.level == Durability.DURABLE ? read(ids) : outcomes;
  }

  private List<Outcome> read(List<Identifier> ids) {
    try (Transaction query = transactions.beginQuery(Start.EXPLICIT)) {
      Memory memory = query.memory(open().file());
      if (!OutcomeRing.exists(memory, losses())) {
        throw foreign(ids.get(0));
      }
      OutcomeRing ring = new OutcomeRing(memory);
      List<Outcome> outcomes = ids.stream().map(id -> outcome(ring, id)).toList();
      query.commit(); // Throws if what it read cannot be believed.
      return outcomes;
    }
  }

  private static Outcome outcome(OutcomeRing ring, Identifier id) {
    if (id.ring() != ring.number()) {
      throw foreign(id);
    }
    Long position = ring.find(id.key());
    if (position == null && !ring.covers(id.key())) {
      throw new UnknownTransactionException(
          "transaction " + id + " is too old: the store keeps only its last 1,048,576 records");
    }
    if (position == null) {
      return new Outcome(Status.PENDING, 0);
    }
    boolean aborted =
        ring.isAborted(position)
            || id.path().stream().anyMatch(nested -> ring.isRolledBack(position, nested));
    return new Outcome(aborted ? Status.ABORTED : Status.COMMITTED, position);
  }

  private static UnknownTransactionException foreign(Identifier id) {
    return new UnknownTransactionException(
        "transaction "
            + id
            + " is another store's, or this store has lost the records of its time");
  }

  private Path path() {
    return engine.session.folder.path().resolve(FILE_NAME);
  }

  /**
   * Threads that race here get equal results. A query calls this after it has begun, because a node
   * may learn only then that the cluster has dropped the file.
   */
  private Opened open() {
    Opened open = opened;
    if (open == null || FileHandles.isRetired(open.file())) {
      // The salt itself marks the log's records, and so must stay out of the data.
      byte[] salt =
          ByteBuffer.allocate(Long.BYTES).putLong(engine.session.shared.header.salt()).array();
      UUID hash = UUID.nameUUIDFromBytes(salt);
      long session = hash.getMostSignificantBits() ^ hash.getLeastSignificantBits();

      open = new Opened(apart(() -> host.map(path(), 0)), session);
      opened = open;
    }
    return open;
  }

  private long losses() {
    return whileOpen(engine::losses);
  }

  private void update(Consumer<Transaction> body) {
    apart(
        () ->
            transactions.updateAlone(
                tx -> {
                  body.accept(tx);
                  return true;
                }));
  }

  private <T> T whileOpen(Supplier<T> work) {
    return apart(() -> engine.call(work));
  }

  /** A commit of this class's own that is in doubt must not pass for the caller's. */
  private static <T> T apart(Supplier<T> work) {
    try {
      return work.get();
    } catch (CommitUnknownException e) {
      throw new XacException("could not keep the records of transaction identifiers: " + e, e);
    }
  }
}
