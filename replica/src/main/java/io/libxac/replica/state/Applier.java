package io.libxac.replica.state;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.nodes.NodeStores;
import io.libxac.replica.entries.Entry;
import io.libxac.replica.entries.Verdict;
import io.libxac.replica.entries.Verdict.Kind;
import io.libxac.replica.state.ClusterFiles.Copy;
import io.libxac.replica.state.StateFile.Slot;
import io.libxac.replication.Effects;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.agrona.collections.LongArrayList;
import org.jspecify.annotations.Nullable;

/**
 * Judges entries and applies them, in the order of the log and on one thread. A verdict depends
 * only on the entry, the {@link StateFile} and the data, so every node reaches the same one.
 *
 * <p>An entry that changes anything makes exactly one local commit, which also records its index
 * and its id. A conflict is not recorded, because any later copy of that entry conflicts too. Any
 * exception from here is this node's own trouble, and the node must stop.
 */
final class Applier {
  private static final long FIRST_COMMIT = 2;

  private final Store local;
  private final MappedFile stateFile;
  private final ClusterFiles files;
  private final Timeline timeline;
  private final History history;
  private final long startIndex;

  Applier(Store local, MappedFile stateFile, ClusterFiles files, Timeline timeline) {
    this.local = local;
    this.stateFile = stateFile;
    this.files = files;
    this.timeline = timeline;
    this.history = local.query(tx -> new History(tx.memory(stateFile)));
    this.startIndex = local.read(stateFile, state -> state.getLong(StateFile.APPLIED_INDEX));
    timeline.setOrigin(local.read(stateFile, state -> state.getLong(StateFile.ORIGIN)));
  }

  Verdict apply(long index, Entry entry) throws IOException {
    Entry.Request request = entry.request();
    // A crash may have come in the middle of a bundle. The part that was applied is then like a
    // second copy, and has no effect.
    if (index < startIndex) {
      return unchanged(Kind.EXPIRED); // The store has it already, and nobody waits for the answer.
    }
    if (request instanceof Entry.Barrier
        || request instanceof Entry.Acquire
        || request instanceof Entry.Release) {
      return unchanged(Kind.DONE);
    }
    Verdict earlier = history.verdictOn(entry.id());
    if (earlier != null) {
      return earlier;
    }
    if (!history.reaches(entry.sentAt())) {
      return unchanged(Kind.EXPIRED);
    }
    Turn turn = new Turn(index, entry.id(), timeline.newest() + 1);
    Verdict verdict;
    if (request instanceof Entry.Commit commit) {
      verdict = turn.commit(commit);
    } else if (request instanceof Entry.MapFile map) {
      verdict = turn.map(map);
    } else {
      verdict = turn.drop((Entry.DropFile) request);
    }
    timeline.advanceTo(verdict.timestamp());
    return verdict;
  }

  private Verdict unchanged(Kind kind) {
    return Verdict.of(kind, timeline.newest());
  }

  /** One entry's chance to make the next commit. */
  private final class Turn {
    private final long index;
    private final long requestId;
    private final long timestamp;

    Turn(long index, long requestId, long timestamp) {
      this.index = index;
      this.requestId = requestId;
      this.timestamp = timestamp;
    }

    Verdict commit(Entry.Commit commit) {
      if (commit.snapshot() >= timestamp) {
        return record(Kind.REFUSED, "the update's snapshot is one that the cluster has not had");
      }
      for (Entry.Step step : commit.steps()) {
        if (files.withId(step.file()) == null) {
          return record(Kind.REFUSED, "the update used a file that has been dropped");
        }
      }
      if (conflicts(commit)) {
        return unchanged(Kind.CONFLICT);
      }
      Verdict refusal;
      try (Transaction tx = local.begin()) {
        refusal = perform(commit, tx);
        if (refusal == null) {
          WrittenLines written = new WrittenLines(tx.memory(stateFile));
          NodeStores.describe(tx, written);
          written.record();
          return finish(tx, Kind.DONE, "");
        }
      }
      return record(refusal.kind(), refusal.reason());
    }

    private boolean conflicts(Entry.Commit commit) {
      for (Entry.Step step : commit.steps()) {
        if (step instanceof Entry.Touch touch) {
          long key = History.key(copyOf(touch.file()).slot().number(), touch.page());
          if (history.conflicts(key, touch.readLines() | touch.writtenLines(), commit.snapshot())) {
            return true;
          }
        } else if (step instanceof Entry.ReadWhole
            && history.hasChanged(copyOf(step.file()).slot().number(), commit.snapshot())) {
          return true;
        }
      }
      return false;
    }

    /**
     * Returns a refusal if the steps fail in a way that they do on every node. A failure of the
     * engine beneath, such as a bad disk, passes on.
     */
    private @Nullable Verdict perform(Entry.Commit commit, Transaction tx) {
      try {
        Steps.perform(commit.steps(), id -> tx.memory(copyOf(id).file()));
        return null;
      } catch (IndexOutOfBoundsException e) {
        return new Verdict(Kind.REFUSED, timestamp, String.valueOf(e.getMessage()));
      } catch (CorruptStoreException | StoreFullException e) {
        if (!NodeStores.isRepeatable(e)) {
          throw e;
        }
        Kind kind = e instanceof StoreFullException ? Kind.FULL : Kind.CORRUPT;
        return new Verdict(kind, timestamp, String.valueOf(e.getMessage()));
      }
    }

    Verdict map(Entry.MapFile map) throws IOException {
      if (files.has(map.name())) {
        return record(Kind.DONE, "");
      }
      int number = files.freeSlot();
      if (number < 0) {
        return record(Kind.FULL, "the cluster is at its limit of 200 files");
      }
      Copy copy = files.create(new Slot(number, timestamp, map.name()), map.length());
      try (Transaction tx = local.begin()) {
        Memory state = tx.memory(stateFile);
        StateFile.put(state, copy.slot());
        history.addWrite(state, timestamp, History.key(number, Effects.SIZE_PAGE), 1);
        Verdict verdict = finish(tx, Kind.DONE, "");
        files.add(copy);
        return verdict;
      }
    }

    Verdict drop(Entry.DropFile drop) {
      Copy copy = files.named(drop.name());
      if (copy == null) {
        return record(Kind.REFUSED, "the cluster has no file named " + drop.name());
      }
      try (Transaction tx = local.begin()) {
        StateFile.clear(tx.memory(stateFile), copy.slot());
        Verdict verdict = finish(tx, Kind.DONE, "");
        files.remove(copy);
        return verdict;
      }
    }

    /** Even a refusal is recorded, since a later copy of the entry might otherwise succeed. */
    private Verdict record(Kind kind, String reason) {
      try (Transaction tx = local.begin()) {
        return finish(tx, kind, reason);
      }
    }

    private Verdict finish(Transaction tx, Kind kind, String reason) {
      Memory state = tx.memory(stateFile);
      history.addRequest(state, timestamp, requestId, kind);
      state.putLong(StateFile.APPLIED_INDEX, index);
      state.putLong(StateFile.TIMESTAMP, timestamp);
      if (timestamp == FIRST_COMMIT) {
        state.putLong(StateFile.ORIGIN, requestId);
        timeline.setOrigin(requestId);
      }
      tx.commit();
      if (timeline.timestampOf(tx.commitTimestamp()) != timestamp) {
        throw new IllegalStateException("something other than the node has written to its store");
      }
      return new Verdict(kind, timestamp, reason);
    }

    /** Collects the lines that the local transaction wrote, which include those of its appends. */
    private final class WrittenLines implements Effects {
      private final Memory state;
      private final LongArrayList keysAndLines = new LongArrayList();

      WrittenLines(Memory state) {
        this.state = state;
      }

      @Override
      public void touched(int file, int page, long read, long written, ByteBuffer bytes, int at) {
        if (written != 0) {
          Copy copy = Objects.requireNonNull(files.withNumber(file));
          keysAndLines.addLong(History.key(copy.slot().number(), page));
          keysAndLines.addLong(written);
        }
      }

      @Override
      public void grown(int file, long size) {
        touched(file, SIZE_PAGE, 0, 1, ByteBuffer.allocate(0), 0);
      }

      @Override
      public void readWhole(int file) {
        throw new IllegalStateException("a step read a whole file");
      }

      @Override
      public void added(int file, int page, long lines, ByteBuffer deltas, int at) {
        throw new IllegalStateException("an addition was left for the commit");
      }

      @Override
      public void appended(int file, long at, byte[] message) {
        throw new IllegalStateException("an append was left for the commit");
      }

      void record() {
        for (int i = 0; i < keysAndLines.size(); i += 2) {
          history.addWrite(state, timestamp, keysAndLines.getLong(i), keysAndLines.getLong(i + 1));
        }
      }
    }
  }

  private Copy copyOf(long id) {
    return Objects.requireNonNull(files.withId(id));
  }
}
