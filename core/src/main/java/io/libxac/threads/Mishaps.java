package io.libxac.threads;

import io.libxac.os.SystemException;
import org.jspecify.annotations.Nullable;

/**
 * The failures in one process's work on a store that no caller is there to be told of. Noting one
 * allocates nothing, since the heap may be what has run out. The housekeeper passes them on later.
 */
public final class Mishaps {
  /** Keeps the failures for all of the store's processes. */
  public interface Ledger {
    /** Adds so many failures, with a description of the last. */
    void add(long count, String last);
  }

  private static final long LOG_PERIOD_NANOS = 60_000_000_000L;

  /**
   * A logger that starts up while descriptors or memory are short stays broken for the life of the
   * JVM. So a shortage is logged once it has been over for this long, or has lasted ten times as
   * long.
   */
  private static final long CALM_NANOS = 3_000_000_000L;

  private final String subject;

  private @Nullable Throwable last;
  private String lastJob = "";
  private long unrecorded;
  private long unlogged;
  private long firstUnloggedNanos;
  private long calmNanos = System.nanoTime();
  private long loggedNanos = calmNanos - LOG_PERIOD_NANOS;

  Mishaps(String subject) {
    this.subject = subject;
  }

  /** Logs something that the library's user should know. */
  public static void warn(String message, @Nullable Throwable cause) {
    System.getLogger("io.libxac").log(System.Logger.Level.WARNING, message, cause);
  }

  /** Notes that a job, such as "a checkpoint", has failed. */
  public synchronized void report(String job, Throwable failure) {
    long now = System.nanoTime();
    last = failure;
    lastJob = job;
    unrecorded++;
    if (unlogged++ == 0) {
      firstUnloggedNanos = now;
    }
    if (failure instanceof VirtualMachineError || SystemException.isShortage(failure)) {
      calmNanos = now + CALM_NANOS;
    }
  }

  /** Enters the new failures in the ledger. The store must be open. */
  public synchronized void record(Ledger ledger) {
    if (unrecorded > 0) {
      ledger.add(unrecorded, describeLast());
      unrecorded = 0;
    }
  }

  /** Logs the newest failure: at most once a minute, and when the store has closed. */
  public void log(boolean closed) {
    String message;
    Throwable cause;
    synchronized (this) {
      long now = System.nanoTime();
      boolean calm = now - calmNanos >= 0 || now - firstUnloggedNanos >= 10 * CALM_NANOS;
      if (unlogged == 0 || !calm || (!closed && now - loggedNanos < LOG_PERIOD_NANOS)) {
        return;
      }
      message =
          "In "
              + subject
              + ", "
              + describeLast()
              + (unlogged > 1 ? " (the last of " + unlogged + " failures)" : "");
      cause = last;
      unlogged = 0;
      loggedNanos = now;
    }
    warn(message, cause);
  }

  /** Whether there is a failure that {@link #log} has yet to log. */
  public synchronized boolean hasUnlogged() {
    return unlogged > 0;
  }

  private String describeLast() {
    return lastJob
        + " failed: "
        + (last instanceof RuntimeException && last.getMessage() != null
            ? last.getMessage()
            : last);
  }
}
