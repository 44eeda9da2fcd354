package io.libxac.replica.raft;

import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The progress of an image on its way to one follower, and the way out when it stops.
 *
 * <p>Ratis 3.3.0 waits for a permit before it sends each piece, and a broken stream never returns
 * its permits ({@code RatisTest} shows that). Its one timeout would also have to cover the slowest
 * install. So this interrupts the appender's thread, which makes Ratis give up that transfer.
 */
final class ImageSending {
  private static final long BROKEN_MILLIS = 300;

  /** With no error, the network may only be slow. So this doubles each time that it runs out. */
  private static final long SILENT_MILLIS = 10_000;

  private static final int MAX_DOUBLINGS = 6;

  /** The follower syncs the whole image before it answers the last piece. */
  private static final long SYNCED_BYTES_PER_MILLI = 20_000;

  private @Nullable Thread sender;
  private long totalBytes;
  private long sentBytes;
  private long pieceNanos;
  private long errorNanos;
  private boolean hasErred;
  private boolean interrupted;
  private int doublings;

  /** The appender's thread calls this and the next two. */
  synchronized void begin(long bytes) {
    sender = Thread.currentThread();
    totalBytes = bytes;
    sentBytes = 0;
    hasErred = false;
    notePiece(0);
  }

  synchronized void notePiece(long bytes) {
    sentBytes += bytes;
    pieceNanos = System.nanoTime();
  }

  /** Must come before the thread does anything else, since an interrupt would close a file. */
  synchronized void end() {
    if (interrupted) {
      Thread.interrupted();
    }
    sender = null;
    interrupted = false;
    totalBytes = 0;
    sentBytes = 0;
  }

  /** 0 while nothing is being sent. */
  synchronized long totalBytes() {
    return totalBytes;
  }

  synchronized long sentBytes() {
    return sentBytes;
  }

  /**
   * Gives up a transfer that has stopped.
   *
   * @param erred whether a call to the follower has just failed
   * @param silentMillis the time since the follower's last answer
   */
  synchronized void giveUpIfStuck(boolean erred, long silentMillis) {
    if (sender == null || interrupted) {
      return;
    }
    if (erred) {
      hasErred = true;
      errorNanos = System.nanoTime();
    }
    boolean broken = hasErred && millisSince(errorNanos) <= silentMillis;
    long stillMillis = Math.min(silentMillis, millisSince(pieceNanos));
    long syncMillis = sentBytes < totalBytes ? 0 : totalBytes / SYNCED_BYTES_PER_MILLI;
    if (stillMillis > (broken ? BROKEN_MILLIS : (SILENT_MILLIS + syncMillis) << doublings)) {
      doublings = broken ? doublings : Math.min(doublings + 1, MAX_DOUBLINGS);
      interrupted = true;
      sender.interrupt();
    }
  }

  private static long millisSince(long nanos) {
    return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - nanos);
  }
}
