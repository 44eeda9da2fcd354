package io.libxac.control;

import io.libxac.XacException;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import io.libxac.os.SystemException;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a store to one mount, on file systems whose mounts share files but neither locks nor mapped
 * memory. There the first process creates a file that names its mount, and every process keeps
 * changing a number in it. An opener on another mount watches that number, and is refused if it
 * moves. Elsewhere a store has no such file, and the {@link Pulse} serves.
 */
public final class Lease implements AutoCloseable {
  private static final int BOOT = 0;
  private static final int DEVICE = BOOT + Long.BYTES;
  private static final int TOKEN = DEVICE + Long.BYTES;
  private static final int BEAT = TOKEN + Long.BYTES;
  private static final int BYTES = BEAT + Long.BYTES;
  private static final long BEAT_NANOS = 200_000_000;

  /** A holder that has been silent for so many beats counts as dead. */
  private static final int PATIENCE_BEATS = 15;

  private final StoreFolder folder;
  private final Daemon heart;
  private long token;
  private volatile boolean beating;
  private volatile long beatNanos = System.nanoTime();
  private boolean last;
  private volatile boolean lost;

  public Lease(StoreFolder folder, Lifetime lifetime) {
    this.folder = folder;
    this.heart = new Daemon("libxac-lease", "renewing the lease", lifetime, this::beat);
  }

  /**
   * Takes or shares the lease. The caller holds the gate, and says whether it seems to be alone.
   */
  public synchronized void acquire(boolean alone) {
    Descriptor.Status here = Objects.requireNonNull(Os.current().statusOf(folder.path()));
    boolean needed = FileSystems.mayHaveOtherMounts(here.fileSystem());
    ByteBuffer held = read();
    boolean ours =
        held != null
            && held.getLong(BOOT) == Os.current().boot()
            && held.getLong(DEVICE) == here.device();
    if (!ours && (held != null || needed) && (!alone || isAlive())) {
      throw refusal();
    }
    if (held != null && !alone) {
      token = held.getLong(TOKEN);
    } else if (held != null) {
      Os.current().delete(folder.lease());
    }
    if (needed && alone) {
      create(here.device());
    }
    if (needed) {
      beating = true;
      heart.start();
    }
  }

  private XacException refusal() {
    return new XacException(
        "the store in "
            + folder.path()
            + " is open through another mount or on another machine, which shares neither locks nor"
            + " memory with this process; close it there first");
  }

  private void create(long device) {
    token = Os.current().random();
    try (Descriptor file = Os.current().create(folder.lease(), folder.ownership())) {
      last = true;
      file.write(
          0,
          Pages.allocate(BYTES)
              .putLong(Os.current().boot())
              .putLong(device)
              .putLong(token)
              .clear());
      file.sync();
    } catch (XacException e) {
      throw SystemException.errno(e) == SystemException.EEXIST ? refusal() : e;
    }
  }

  /** Each look opens the file anew, because FUSE keeps an open file's pages. */
  private @Nullable ByteBuffer read() {
    if (Os.current().statusOf(folder.lease()) == null) {
      return null;
    }
    try (Descriptor file = Os.current().openReadOnly(folder.lease())) {
      ByteBuffer bytes = Pages.allocate(BYTES);
      file.read(0, bytes);
      return bytes;
    }
  }

  private boolean isAlive() {
    ByteBuffer held = read();
    long pulse = Pulse.knock(folder);
    boolean begun = held != null || Os.current().statusOf(folder.control()) != null;
    for (int beat = 0; begun && beat < PATIENCE_BEATS; beat++) {
      for (long start = System.nanoTime(); System.nanoTime() - start < BEAT_NANOS; ) {
        Backoff.sleep(BEAT_NANOS);
      }
      if (!Objects.equals(read(), held) || Pulse.knock(folder) != pulse) {
        return true;
      }
    }
    return false;
  }

  private boolean beat() {
    Backoff.sleep(BEAT_NANOS);
    synchronized (this) {
      long now = System.nanoTime();
      if (beating && isHeld()) {
        try (Descriptor file = Os.current().open(folder.lease(), false)) {
          file.write(BEAT, Pages.allocate(Long.BYTES).putLong(0, System.nanoTime()));
          file.sync();
        }
        beatNanos = now;
      }
      return beating && !lost;
    }
  }

  /** Looks whether another mount has taken the store, as it may from a process that was stopped. */
  public synchronized boolean isHeld() {
    if (beating && !lost) {
      ByteBuffer held = read();
      lost = held == null || held.getLong(TOKEN) != token;
    }
    return !lost;
  }

  /**
   * Whether the lease is gone. It looks only if this process has been silent for dangerously long.
   */
  public boolean isLost() {
    return beating
        && (lost || (System.nanoTime() - beatNanos > PATIENCE_BEATS / 2 * BEAT_NANOS && !isHeld()));
  }

  /** Says whether this process will be the last to leave, and so has to remove the lease. */
  public synchronized void setLast(boolean isLast) {
    last = isLast;
  }

  /** Call it before the gate is left. */
  @Override
  public synchronized void close() {
    boolean removes = beating && last && isHeld();
    beating = false;
    heart.wake();
    if (removes) {
      Os.current().delete(folder.lease());
    }
  }
}
