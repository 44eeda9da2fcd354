package io.libxac.assembly;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.WindowMode;
import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import io.libxac.replication.ClusterSequencer;
import io.libxac.replication.Replicator;
import io.libxac.transactions.Start;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The store that a node of a cluster gives to programs. It writes nothing itself. */
final class NodeStore extends OpenStore {
  private final Replicator replicator;

  NodeStore(
      Engine engine,
      WindowMode mode,
      Replicator replicator,
      @Nullable String refusal,
      Handles handles) {
    super(engine, mode, new ClusterSequencer(engine.session.shared, replicator), refusal, handles);
    this.replicator = replicator;
  }

  @Override
  public boolean mayWrite() {
    return true;
  }

  @Override
  public boolean isNode() {
    return true;
  }

  /** The cluster's log is the durable one, so this store's own may lag. */
  @Override
  public Durability durability() {
    return Durability.DURABLE;
  }

  @Override
  MappedFile findOrAdd(Path file, long minLength) {
    return replicator.map(file, minLength, copy -> super.findOrAdd(copy, 0));
  }

  @Override
  public List<DataFile> files() {
    transactions.beginQuery(Start.EXPLICIT).close(); // Catches up with the cluster.
    return super.files().stream().filter(file -> replicator.isMapped(file.id())).toList();
  }

  @Override
  public void close() {
    try {
      super.close();
    } finally {
      replicator.close();
    }
  }
}
