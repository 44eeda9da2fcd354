package io.libxac;

import io.libxac.assembly.OptionsHandle;
import io.libxac.assembly.StoreSettings;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** How to open a {@link Store}. Immutable: each {@code with} method returns a changed copy. */
public final class Options extends OptionsHandle {

  private static final long MIN_CHECKPOINT_LOG_BYTES = 16 << 10;

  private Options(StoreSettings settings) {
    super(settings);
  }

  /** {@link Durability#DURABLE} and {@link ConflictPolicy#OPTIMISTIC}, retrying without limit. */
  public static Options defaults() {
    return new Options(new StoreSettings());
  }

  @Override
  protected Options with(Consumer<StoreSettings> change) {
    return new Options(settings.with(change));
  }

  /** Sets what a commit survives. */
  public Options withDurability(Durability durability) {
    return with(copy -> copy.level = Objects.requireNonNull(durability, "durability"));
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
    return with(copy -> copy.checksFirstReads = checked);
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
    return settings.level;
  }

  /** Who loses a conflict. */
  public ConflictPolicy policy() {
    return settings.policy;
  }

  static long nanos(Duration timeout) {
    if (timeout.isNegative()) {
      throw new IllegalArgumentException("negative timeout: " + timeout);
    }
    return TimeUnit.NANOSECONDS.convert(timeout);
  }
}
