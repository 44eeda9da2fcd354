package io.libxac.engine;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.os.Disk;
import io.libxac.os.Os;
import org.jspecify.annotations.Nullable;

/**
 * How to open a store: the kernel's share of {@code Options}, which documents the fields. Nobody
 * changes them once they have been passed on. The level and the policy count only for the first
 * process, and later ones take those that they find.
 */
public class Settings implements Cloneable {
  /** What holds the durable state, or null for the operating system's own disk. */
  public @Nullable Disk otherDisk;

  /** Whether to make a store where there is none. */
  public boolean create = true;

  public Durability level = Durability.DURABLE;
  public ConflictPolicy policy = ConflictPolicy.OPTIMISTIC;
  public int maxAttempts = Integer.MAX_VALUE;

  /** {@code Long.MAX_VALUE} for no limit. */
  public long timeoutNanos = Long.MAX_VALUE;

  public long checkpointLogBytes = 16 << 20;
  public boolean networkAllowed;
  public boolean suspectAccepted;
  public boolean readOnly;
  public boolean checksFirstReads;

  /** Null to decide by whether the data fits in memory. */
  public @Nullable Boolean readAhead;

  Disk disk() {
    return otherDisk != null ? otherDisk : Os.current();
  }
}
