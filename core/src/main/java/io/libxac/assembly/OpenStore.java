package io.libxac.assembly;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.WindowMode;
import io.libxac.XacException;
import io.libxac.accessors.Bounds;
import io.libxac.engine.Engine;
import io.libxac.engine.Opener;
import io.libxac.files.DataFile;
import io.libxac.identifiers.Identifiers;
import io.libxac.maintenance.Backup;
import io.libxac.replication.NodeFiles;
import io.libxac.sharing.PageFaults;
import io.libxac.sharing.Structures;
import io.libxac.sharing.Visits;
import io.libxac.transactions.Features;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.LocalSequencer;
import io.libxac.transactions.Overlays;
import io.libxac.transactions.Retries;
import io.libxac.transactions.Sequencer;
import io.libxac.transactions.Start;
import io.libxac.transactions.TransactionContext;
import io.libxac.transactions.Transactions;
import io.libxac.windows.StoreWindows;
import io.libxac.workspace.Workspace;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * An open store with all its features, which orders its own commits. A {@link NodeStore} does not.
 */
public class OpenStore implements Features, Identifiers.Host {
  /** Makes the object that callers know a data file by. */
  public interface Handles {
    MappedFile of(Engine engine, DataFile data);
  }

  public final Engine engine;
  public final Transactions transactions;
  public final Identifiers identifiers;
  public final Structures structures;
  private final StoreWindows windows;
  private final Handles handles;
  private final Map<Integer, MappedFile> files = new ConcurrentHashMap<>();

  /** Why this store may not change its own files, or null if it may. */
  private final @Nullable String refusal;

  OpenStore(
      Engine engine,
      WindowMode mode,
      Sequencer sequencer,
      @Nullable String refusal,
      Handles handles) {
    this.engine = engine;
    this.refusal = refusal;
    this.handles = handles;
    windows =
        new StoreWindows(
            engine.session.lifetime,
            engine.session.shared.tallies,
            PageFaults.CAUGHT ? mode : WindowMode.WARM,
            sequencer instanceof LocalSequencer);
    transactions = new Transactions(engine, sequencer, this);
    identifiers = new Identifiers(transactions, this);
    structures =
        new Structures(
            transactions, windows, refusal == null || !(sequencer instanceof LocalSequencer));
  }

  public static OpenStore open(Path directory, StoreSettings settings, Handles handles) {
    Initializers.run();
    return Opener.open(directory, settings, engine -> assemble(engine, settings, handles));
  }

  private static OpenStore assemble(Engine engine, StoreSettings settings, Handles handles) {
    String refusal =
        settings.readOnly
            ? "the store is open read-only, so an update cannot write"
            : settings.appliesCommits ? null : NodeFiles.refusal(engine.session.folder.path());
    return settings.replicator != null
        ? new NodeStore(engine, settings.windowMode, settings.replicator, refusal, handles)
        : new OpenStore(
            engine, settings.windowMode, new LocalSequencer(engine, refusal), refusal, handles);
  }

  public static OpenStore of(StoreHandle store) {
    return store.open;
  }

  @Override
  public final Overlays newOverlays(TransactionContext context) {
    return new Visits(structures, context);
  }

  @Override
  public final KernelTransaction newTransaction(
      TransactionContext context, Workspace.Kind kind, Start start, @Nullable Retries retries) {
    return new TransactionHandle(context, kind, start, retries, identifiers);
  }

  @Override
  public final void beforeSlotWait() {
    structures.dropUnusedTurns();
  }

  @Override
  public boolean mayWrite() {
    return refusal == null;
  }

  @Override
  public boolean isNode() {
    return false;
  }

  @Override
  public final boolean isInNodeFolder() {
    return NodeFiles.refusal(engine.session.folder.path()) != null;
  }

  /** What a commit survives. */
  public Durability durability() {
    return engine.session.level;
  }

  @Override
  public final MappedFile map(Path file, long minLength) {
    Bounds.checkSize(minLength);
    MappedFile mapped = findOrAdd(file, minLength);
    if (transactions.size(mapped) < minLength) {
      transactions.updateAlone(
          tx -> {
            tx.memory(mapped).grow(minLength);
            return true;
          });
      engine.run(engine::checkpoint);
    }
    return mapped;
  }

  /** A file that is new to the store is first extended to {@code minLength}. */
  MappedFile findOrAdd(Path file, long minLength) {
    DataFile data = engine.call(() -> dataFile(engine.dataPath(file), minLength));
    return files.computeIfAbsent(data.id(), id -> handles.of(engine, data));
  }

  private DataFile dataFile(Path path, long minLength) {
    if (refusal == null) {
      return engine.session.files.findOrAdd(path, minLength);
    }
    requireWhole();
    DataFile known = engine.session.files.find(path);
    if (known == null) {
      throw new XacException(
          path
              + " is not one of the store's files, and "
              + (engine.settings.readOnly ? "the store is open read-only" : refusal));
    }
    return known;
  }

  /** A node's own stores know which snapshots are whole, but a tool that looks in does not. */
  private void requireWhole() {
    if (!mayWrite()) {
      NodeFiles.requireWhole(engine.session.folder.path());
    }
  }

  /** The files that programs have mapped. */
  public List<DataFile> files() {
    return engine.call(engine.session.files::all);
  }

  public final void backup(Path directory) {
    try (KernelTransaction query = transactions.beginQuery(Start.EXPLICIT)) {
      long snapshot = query.context.workspace.snapshot().timestamp();
      engine.run(
          () -> {
            requireWhole();
            new Backup(engine.session, snapshot).writeTo(directory);
          });
    }
  }

  public void close() {
    try {
      engine.close();
    } finally {
      transactions.close();
    }
    windows.reportStrayAccess();
  }
}
