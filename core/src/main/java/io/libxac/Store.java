package io.libxac;

import io.libxac.assembly.Initializers;
import io.libxac.assembly.OpenStore;
import io.libxac.assembly.StoreHandle;
import io.libxac.assembly.StoreSettings;
import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import io.libxac.maintenance.Maintenance;
import io.libxac.maintenance.StatsBean;
import io.libxac.maintenance.Verifier;
import io.libxac.os.Os;
import io.libxac.replication.NodeFiles;
import io.libxac.threads.OptionalModules;
import io.libxac.transactions.ExclusiveUpdates;
import io.libxac.transactions.Start;
import io.libxac.transactions.Transactions;
import java.nio.MappedByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.ToLongBiFunction;
import org.jspecify.annotations.Nullable;

/**
 * ACID transactions over a set of plain files, shared by any number of threads and processes.
 *
 * <pre>{@code
 * try (Store store = Store.open(Path.of("bank.xac"))) {
 *   MappedFile file = store.map(Path.of("accounts.db"), 1 << 20);
 *   store.run(tx -> {
 *     Memory m = tx.memory(file);
 *     m.putLong(0, m.getLong(0) - 10);
 *     m.putLong(4096, m.getLong(4096) + 10);
 *   });
 * }
 * }</pre>
 *
 * <p>Thread-safe. After {@link #close}, every other method throws {@link IllegalStateException}.
 * Any method may throw {@link XacException} for an I/O error, or {@link StoreFullException} at a
 * limit. Only {@link #await} heeds interrupts; the others leave the flag as it is.
 */
public final class Store extends StoreHandle implements AutoCloseable {
  private final Engine engine;
  private final Transactions transactions;

  private Store(Path directory, StoreSettings settings) {
    super(OpenStore.open(directory, settings, MappedFile::new));
    this.engine = open.engine;
    this.transactions = open.transactions;
  }

  /** Opens a store with {@link Options#defaults}. */
  public static Store open(Path directory) {
    return open(directory, Options.defaults());
  }

  /**
   * Opens the store whose log and control files are in a folder, creating or recovering it first.
   *
   * @throws CorruptStoreException if one of its files is damaged or missing
   * @throws XacException if it is open with another durability or policy, is on a network file
   *     system, or on the other platform, or shares a file with another open store
   */
  public static Store open(Path directory, Options options) {
    StoreSettings settings = StoreSettings.of(options);
    Store store = new Store(directory, settings);
    String running =
        store.engine.session.level + ", " + store.engine.session.shared.header.policy();
    String wanted = settings.level + ", " + settings.policy;
    if (!running.equals(wanted) && !settings.readOnly) {
      store.close();
      throw new XacException(
          "the store in "
              + directory
              + " is open as "
              + running
              + ", and cannot mix with "
              + wanted);
    }
    return store;
  }

  /**
   * Whether this process can have windows, and buffers in shared structures. That takes the native
   * code for Linux. Elsewhere a store runs on the portable platform, which has everything else.
   */
  public static boolean supportsMappedAccess() {
    return Os.current().whyPortable() == null;
  }

  /**
   * Opens an existing store with the durability and policy that its processes are using, or with
   * the defaults if it has none: for tools that look after a store.
   *
   * @throws XacException if there is no store in the folder, and as {@link #open(Path, Options)}
   */
  public static Store attach(Path directory) {
    return new Store(directory, StoreSettings.ofExisting());
  }

  /**
   * Makes a file part of the store, until it is {@linkplain #drop dropped}, creating it or
   * extending it with zeros as needed. It is never shortened and gets no header. No other program
   * may write it while the store is open. This is not part of any transaction.
   *
   * @throws CorruptStoreException if another store has crashed with the file, and holds commits
   *     that it lacks
   * @throws XacException if another open store has the file
   * @throws IllegalArgumentException if it is not a regular file, or the length is negative
   */
  public MappedFile map(Path file, long minLength) {
    return open.map(file, minLength);
  }

  /**
   * Builds one object on a buffer over the whole file, for all the threads of this process. The
   * buffer is big-endian, like those of {@code FileChannel.map}. If the file grows, the object is
   * built again on a longer one. This is not part of any transaction.
   */
  public <T> Shared<T> share(MappedFile file, Shared.Builder<MappedByteBuffer, T> builder) {
    Objects.requireNonNull(builder, "builder");
    return share(file, Sharing.of(region -> builder.build(region.buffer())));
  }

  /**
   * As {@link #share(MappedFile, Shared.Builder)}, for an object that wants an address, a channel
   * or more control.
   *
   * @throws XacException if the addresses that {@link Sharing#at} has named are taken
   */
  public <T> Shared<T> share(MappedFile file, Sharing<T> sharing) {
    return open.structures.share(file, sharing.builder, sharing.discarder, sharing.placement);
  }

  /** The real paths of all the files that any process has mapped in this store. */
  public List<Path> files() {
    return open.files().stream().map(DataFile::path).toList();
  }

  /** Starts an update that is bound to no thread, and nests in nothing. Always close it. */
  public Transaction begin() {
    return transactions.beginUpdate(Start.EXPLICIT, null);
  }

  /** Starts a query that is bound to no thread, and nests in nothing. Always close it. */
  public Transaction beginQuery() {
    return transactions.beginQuery(Start.EXPLICIT);
  }

  /**
   * Runs the body in a transaction and commits once, running the body again after a conflict. So
   * the body may run several times, and should have no other effects. If it throws, the transaction
   * rolls back and the exception passes on.
   *
   * <p>Inside another body on this thread and store, it runs once, nested in that transaction.
   *
   * <p>If an {@link Error} such as a stack overflow comes out of the body or the commit, nothing
   * was committed. An error that strikes once the commit may have taken effect becomes a {@link
   * CommitUnknownException} instead. In both cases the store carries on.
   *
   * @throws ConflictException at the limit on attempts or time, if the options set one
   * @throws CommitUnknownException if the commit may or may not have taken effect, because the log
   *     could not be written or synced, or because an {@link Error} cut it short
   * @throws IllegalStateException inside a query, or if two threads used the transaction at once
   */
  public <T extends @Nullable Object> T update(Function<Transaction, T> body) {
    return transactions.update(Objects.requireNonNull(body, "body"));
  }

  /** As {@link #update}, for a body that may throw a checked exception. That too rolls it back. */
  public <T extends @Nullable Object, E extends Exception> T updateThrowing(
      ThrowingFunction<T, E> body) throws E {
    return transactions.update(Transactions.passingExceptions(body));
  }

  /** As {@link #run}, for a body that may throw a checked exception. That too rolls it back. */
  public <E extends Exception> void runThrowing(ThrowingConsumer<E> body) throws E {
    Objects.requireNonNull(body, "body");
    this.<Boolean, E>updateThrowing(
        tx -> {
          body.accept(tx);
          return true;
        });
  }

  /** As {@link #query}, for a body that may throw a checked exception. */
  public <T extends @Nullable Object, E extends Exception> T queryThrowing(
      ThrowingFunction<T, E> body) throws E {
    return transactions.query(Transactions.passingExceptions(body));
  }

  /** As {@link #update}, without a result. */
  public void run(Consumer<Transaction> body) {
    Objects.requireNonNull(body, "body");
    transactions.<@Nullable Void>update(
        tx -> {
          body.accept(tx);
          return null;
        });
  }

  /**
   * Runs the body exactly once, in an update that has the files to itself, so the body may have
   * outside effects. Commits to those files wait meanwhile, in every process. Queries and commits
   * to other files do not. If the body throws, or the commit fails for lack of space or an I/O
   * error, only the changes to the files are rolled back.
   *
   * <p>The body must not wait for another thread's commit to one of the files. Inside another
   * exclusive update that has all the files, it runs nested in that one.
   *
   * @throws ConflictException if the options set a timeout and the files were not had within it
   * @throws IllegalStateException inside an ordinary transaction, or if the body touches a file
   *     that was not named
   * @throws XacException on a node of a cluster, or if the store is read-only
   */
  public <T extends @Nullable Object, E extends Exception> T updateExclusively(
      Collection<MappedFile> files, ThrowingFunction<T, E> body) throws E {
    return ExclusiveUpdates.run(
        transactions, List.copyOf(files), Transactions.passingExceptions(body));
  }

  /** As {@link #updateExclusively}, without a result. */
  public <E extends Exception> void runExclusively(
      Collection<MappedFile> files, ThrowingConsumer<E> body) throws E {
    Objects.requireNonNull(body, "body");
    this.<Boolean, E>updateExclusively(
        files,
        tx -> {
          body.accept(tx);
          return true;
        });
  }

  /**
   * Runs the body once, on a snapshot. It never aborts, and waits for a writer only at a {@link
   * Shared} structure. Inside another body on this thread and store, it sees that transaction's
   * writes and adds to its reads.
   */
  public <T extends @Nullable Object> T query(Function<Transaction, T> body) {
    return transactions.query(Objects.requireNonNull(body, "body"));
  }

  /**
   * As {@link #query}, with checked access to one file, and allocating nothing. To that end later
   * calls reuse the memory object, so the body must not keep it. Inside another body on this thread
   * and store, it is simply part of that transaction, and may write if that may.
   */
  public <T extends @Nullable Object> T read(MappedFile file, Function<Memory, T> body) {
    return transactions.read(file, body);
  }

  /** The transaction that this thread's calls on the store would join, or null if there is none. */
  public @Nullable Transaction current() {
    return transactions.current();
  }

  /**
   * Runs work with no transaction bound to this thread, so that its calls on the store commit by
   * themselves, whatever becomes of a body around it. Wrap in it any wait during which the thread
   * may run other tasks, such as a {@code ForkJoinTask.join} or Kotlin's {@code runBlocking}. The
   * work does not see the body's writes, and runs again if the body does. So it must not write what
   * the body reads, nor use the body's buffers.
   */
  public <T extends @Nullable Object> T detached(Supplier<T> work) {
    return transactions.detached(Objects.requireNonNull(work, "work"));
  }

  /**
   * Waits for a condition. Runs the probe as a query and returns its result, unless that is null.
   * Then it sleeps until a commit, in any process, writes a 64-byte line that the probe read, and
   * runs it again. A sleeper counts as one live transaction, but keeps no old versions alive.
   *
   * @return null if the time ran out
   * @throws IllegalStateException inside a transaction, or if the store is closed meanwhile
   */
  public <T> @Nullable T await(Function<Transaction, @Nullable T> probe, Duration timeout)
      throws InterruptedException {
    return transactions.await(probe, Options.nanos(timeout));
  }

  /**
   * Whether a transaction has committed, along with all those that it is nested in.
   *
   * <p>This and the next two methods tell what the store knows now, whatever snapshot the calling
   * thread has, and add nothing to what its update has read.
   *
   * @throws UnknownTransactionException if the store no longer knows, or never did
   */
  public boolean isDone(TransactionId id) {
    return open.identifiers.isDone(id.value);
  }

  /**
   * Whether a transaction is known never to become {@linkplain #isDone done}: it, or one that it is
   * nested in, was rolled back, lost a conflict or died with its process. The rollback of a nested
   * transaction is known once the outermost has ended. The first call to find that an outermost
   * transaction has aborted may commit a record of that. In a cluster, the transaction's own node
   * does so instead, so one whose node died is never known to have aborted.
   *
   * @throws UnknownTransactionException if the store no longer knows, or never did
   */
  public boolean isAborted(TransactionId id) {
    return open.identifiers.isAborted(id.value);
  }

  /**
   * Whether it is certain that, if both transactions become done, the first is serialized before
   * the second. So it is false both ways for two outermost transactions that are running, and true
   * both ways once either {@linkplain #isAborted has aborted}. A nested transaction comes before
   * its ancestors and its later siblings, and one that is done comes before any that is running.
   *
   * @throws UnknownTransactionException if the store no longer knows one of them, or never did
   */
  public boolean isSerializedBefore(TransactionId first, TransactionId second) {
    return open.identifiers.isSerializedBefore(first.value, second.value);
  }

  /**
   * Returns once everything that any process has committed so far would survive a power cut. It
   * only syncs the log, so it costs far less than {@link #checkpoint}.
   *
   * @throws IllegalStateException if the store is NONDURABLE, and so has no log
   * @throws CommitUnknownException if the log could not be synced
   */
  public void sync() {
    engine.run(engine::sync);
  }

  /**
   * Writes committed pages into the files and syncs them, as far as the oldest live transaction
   * allows, and drops the log. This also happens by itself, and at the last close.
   */
  public void checkpoint() {
    engine.run(engine::checkpoint);
  }

  /**
   * Copies every file, under its own name and as of one snapshot, and syncs the copies. They are
   * plain files that any new store can map. Writers carry on meanwhile.
   *
   * @param emptyDirectory is created if it is missing
   * @throws IllegalArgumentException if it is not empty
   * @throws CorruptStoreException if a page is damaged, and then it leaves no copy
   * @throws IllegalStateException if two of the files have the same name
   */
  public void backup(Path emptyDirectory) {
    open.backup(emptyDirectory);
  }

  /**
   * Reads a file from the disk or its cache, and checks each page against its checksum. Pages that
   * have none get one, unless the store is read-only or cannot be written; that waits for any
   * running checkpoint. Writers carry on meanwhile.
   *
   * @throws CorruptStoreException naming the file and its first damaged page
   */
  public Verification verify(MappedFile file) {
    return engine.call(() -> Verifier.verify(engine.session, transactions.dataFile(file)));
  }

  /**
   * Takes a file out of a store that nobody has open, which frees its place. The file keeps every
   * commit and is not deleted. It may be missing, unless the store has crashed.
   *
   * @throws IllegalArgumentException if the store does not have the file
   * @throws XacException if the store is open, and as {@link #attach}
   */
  public static void drop(Path directory, Path file) {
    Initializers.run();
    NodeFiles.requireNoNode(directory);
    Maintenance.drop(directory, file, StoreSettings.ofExisting());
  }

  /**
   * Replaces a file of a store that nobody has open, which is the only way to shorten one. The
   * writer is given the file to read and an empty one to fill, and returns how many bytes of that
   * to keep. If it throws, or a crash comes, the store has the old file or the whole new one. The
   * store cannot be opened meanwhile.
   *
   * @throws CorruptStoreException if a page of the file is damaged
   * @throws IllegalArgumentException if the store does not have the file, or the writer returns a
   *     length that it has not reached
   * @throws XacException if the store is open, and as {@link #attach}
   */
  public static void rewrite(Path directory, Path file, ToLongBiFunction<Memory, Memory> writer) {
    Objects.requireNonNull(writer, "writer");
    Initializers.run();
    NodeFiles.requireNoNode(directory);
    Maintenance.rewrite(directory, file, StoreSettings.ofExisting(), PlainFile.rewriting(writer));
  }

  /** The store's present figures. */
  public Stats stats() {
    return engine.call(() -> new Stats(open));
  }

  /**
   * Shows {@link #stats} through JMX until this object is closed, as the platform bean {@code
   * io.libxac:type=Store,name=NAME}. The name is quoted there if JMX needs it to be.
   *
   * @throws IllegalArgumentException if an open store in this JVM has a bean of that name
   * @throws XacException if the runtime lacks the module {@code java.management}
   */
  public void registerMBean(String name) {
    Objects.requireNonNull(name, "name");
    if (!OptionalModules.has("java.management")) {
      throw new XacException(
          "a JMX bean takes the module java.management, which this runtime lacks");
    }
    engine.run(
        () -> StatsBean.register(name, engine.session.lifetime, this::stats, Stats.figures()));
  }

  /**
   * Waits for commits under way, and rolls back this object's other transactions. The last process
   * to close leaves everything in the files. Idempotent.
   *
   * @throws XacException if the files could not be brought up to date. The store is closed all the
   *     same, and the next open finishes the work.
   * @throws IllegalStateException if a window was written outside a transaction, and no transaction
   *     has reported that. The store is closed, and the write was discarded.
   */
  @Override
  public void close() {
    open.close();
  }
}
