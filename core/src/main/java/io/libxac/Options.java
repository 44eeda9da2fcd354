package io.libxac;

import io.libxac.control.Level;
import io.libxac.engine.Settings;
import io.libxac.files.Disk;
import io.libxac.transactions.Transactions;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** How to open a {@link Store}. Immutable: each {@code with} method returns a changed copy. */
public final class Options {

  private static final long MIN_CHECKPOINT_LOG_BYTES = 16 << 10;

  /** Written only before the object that holds it is made. */
  private static final class Values {
    Durability durability = Durability.DURABLE;
    ConflictPolicy policy = ConflictPolicy.OPTIMISTIC;
    WindowMode windowMode = WindowMode.WARM;
    @Nullable Boolean readAhead;
    int maxAttempts = Integer.MAX_VALUE;
    long timeoutNanos = Transactions.NO_TIMEOUT;
    long checkpointLogBytes = 16 << 20;
    boolean networkAllowed;
    boolean suspectAccepted;
    boolean readOnly;
    boolean pagesCheckedOnRead;
  }

  private final Values values;

  private Options(Values values) {
    this.values = values;
  }

  /** {@link Durability#DURABLE} and {@link ConflictPolicy#OPTIMISTIC}, retrying without limit. */
  public static Options defaults() {
    return new Options(new Values());
  }

  private Options with(Consumer<Values> change) {
    Values copy = new Values();
    copy.durability = values.durability;
    copy.policy = values.policy;
    copy.readAhead = values.readAhead;
    copy.windowMode = values.windowMode;
    copy.maxAttempts = values.maxAttempts;
    copy.timeoutNanos = values.timeoutNanos;
    copy.checkpointLogBytes = values.checkpointLogBytes;
    copy.networkAllowed = values.networkAllowed;
    copy.suspectAccepted = values.suspectAccepted;
    copy.readOnly = values.readOnly;
    copy.pagesCheckedOnRead = values.pagesCheckedOnRead;
    change.accept(copy);
    return new Options(copy);
  }

  /** Sets what a commit survives. */
  public Options withDurability(Durability durability) {
    return with(copy -> copy.durability = Objects.requireNonNull(durability, "durability"));
  }

  /** Sets who loses a conflict. */
  public Options withPolicy(ConflictPolicy policy) {
    return with(copy -> copy.policy = Objects.requireNonNull(policy, "policy"));
  }

  /**
   * Makes {@link Store#update} throw {@link ConflictException} once so many attempts have aborted.
   *
   * @throws IllegalArgumentException if less than 1
   */
  public Options withMaxAttempts(int attempts) {
    if (attempts < 1) {
      throw new IllegalArgumentException("the limit on attempts must be at least 1: " + attempts);
    }
    return with(copy -> copy.maxAttempts = attempts);
  }

  /**
   * Makes {@link Store#update} throw {@link ConflictException} rather than start another attempt
   * after so long. An attempt under way is never cut short.
   *
   * @throws IllegalArgumentException if negative
   */
  public Options withTimeout(Duration timeout) {
    return with(copy -> copy.timeoutNanos = nanos(timeout));
  }

  /**
   * Sets how much log makes a commit start a checkpoint; the default is 16 MiB. More means fewer
   * checkpoints and a longer recovery. If checkpoints fall behind, commits slow down from three
   * times as much, and wait at four.
   *
   * @throws IllegalArgumentException if less than 16 KiB
   */
  public Options withCheckpointLogBytes(long bytes) {
    if (bytes < MIN_CHECKPOINT_LOG_BYTES) {
      throw new IllegalArgumentException("the log needs at least 16 KiB, not " + bytes + " bytes");
    }
    return with(copy -> copy.checkpointLogBytes = bytes);
  }

  /** Allows NFS and its like, which is safe only if one machine alone ever opens the store. */
  public Options withNetworkFileSystemAllowed(boolean allowed) {
    return with(copy -> copy.networkAllowed = allowed);
  }

  /**
   * Opens a {@link Durability#NONDURABLE} store after a power cut with whatever reached its files,
   * which may be parts of transactions. The store is not called suspect again afterwards.
   *
   * <p>It also lets the store take a file from another store that crashed with it. The commits that
   * only the other store holds are then given up.
   */
  public Options withSuspectDataAccepted(boolean accepted) {
    return with(copy -> copy.suspectAccepted = accepted);
  }

  /** Sets how much windows keep between transactions; the default is {@link WindowMode#WARM}. */
  public Options withWindowMode(WindowMode mode) {
    return with(copy -> copy.windowMode = Objects.requireNonNull(mode, "mode"));
  }

  /**
   * Opens an existing store only to read it. An update that writes, a checkpoint, and mapping a new
   * file then throw {@link XacException}. Durability and policy do not have to match anyone's.
   *
   * <p>A closed store needs no right to write, and nothing is written. Writers are refused until
   * the last reader has closed it. A store that is open already is joined, which does take the
   * right to write its files. A crashed store is refused.
   */
  public Options withReadOnly(boolean readOnly) {
    return with(copy -> copy.readOnly = readOnly);
  }

  /**
   * Checks each page of a data file against its checksum when this {@code Store} first reads it.
   * The access to a damaged page then throws {@link CorruptStoreException}. For a page that was
   * read through a window, the end of the transaction throws it, and nothing is committed.
   */
  public Options withPagesCheckedOnRead(boolean checked) {
    return with(copy -> copy.pagesCheckedOnRead = checked);
  }

  /**
   * Sets whether a checked read of a page that is not in memory also fetches the pages around it.
   * By default it does so while the store's files fit in the memory that the machine, or the
   * process's container, has available. Scans, backups and verification read ahead either way, and
   * so do windows.
   */
  public Options withReadAhead(boolean readAhead) {
    return with(copy -> copy.readAhead = readAhead);
  }

  /** What a commit survives. */
  public Durability durability() {
    return values.durability;
  }

  /** Who loses a conflict. */
  public ConflictPolicy policy() {
    return values.policy;
  }

  WindowMode windowMode() {
    return values.windowMode;
  }

  boolean isReadOnly() {
    return values.readOnly;
  }

  int maxAttempts() {
    return values.maxAttempts;
  }

  long timeoutNanos() {
    return values.timeoutNanos;
  }

  Settings settings(Disk disk, boolean create) {
    return new Settings(
        disk,
        create,
        Level.valueOf(values.durability.name()),
        values.policy.ordinal(),
        values.checkpointLogBytes,
        values.networkAllowed,
        values.suspectAccepted,
        values.readOnly,
        values.pagesCheckedOnRead,
        values.readAhead);
  }

  static long nanos(Duration timeout) {
    if (timeout.isNegative()) {
      throw new IllegalArgumentException("negative timeout: " + timeout);
    }
    return TimeUnit.NANOSECONDS.convert(timeout);
  }
}
