package io.libxac.threads;

import java.lang.ref.WeakReference;
import org.jspecify.annotations.Nullable;

/**
 * The work that accidents have left undone.
 *
 * <p>A thread whose stack has overflowed cannot count on calling any method, so it may be unable to
 * release what it holds. It can always write a field. So whoever takes shared locks or slots has a
 * {@link Note}, marks them with the note's number, and after a failure writes in the note what is
 * left to do. It then tries to do that itself. If that fails too, the housekeeper does it.
 */
public final class Cleanups {

  /** What a failed call left behind. */
  public interface Leftover {
    /**
     * Releases what was left, or returns false if it is too soon to do so. It may be cut short and
     * called again.
     */
    boolean cleanUp();
  }

  /**
   * Where an owner of locks or slots records its leftover. The note is kept while its owner is
   * reachable, and after that until the leftover has been cleaned up.
   */
  public static final class Note extends WeakReference<Object> {
    /** Tells the owner's locks and slots from those of the other threads in its process. */
    public final int number;

    public volatile @Nullable Leftover leftover;
    private final Cleanups list;
    private @Nullable Note next;

    private Note(Object owner, int number, Cleanups list) {
      super(owner);
      this.number = number;
      this.list = list;
    }

    /** Cleans up the leftover, if there is one. */
    public void settle() {
      if (leftover != null) {
        list.settle(this);
      }
    }

    /**
     * Like {@link #settle}, but throws nothing, because the caller has another failure to report.
     */
    public void trySettle() {
      try {
        settle();
      } catch (RuntimeException | Error leftToTheHousekeeper) {
        // The leftover is still in the note.
      }
    }
  }

  private @Nullable Note first;
  private int lastNumber;

  public synchronized Note newNote(Object owner) {
    Note note = new Note(owner, ++lastNumber, this);
    note.next = first;
    first = note;
    return note;
  }

  private synchronized void settle(Note note) {
    Leftover leftover = note.leftover;
    if (leftover != null && leftover.cleanUp() && note.leftover == leftover) {
      note.leftover = null;
    }
  }

  /**
   * Cleans up all leftovers, and drops the notes whose owners are gone. Allocates nothing. Returns
   * the failure of a leftover that has had to stay.
   */
  public synchronized @Nullable Throwable sweep() {
    Throwable failure = null;
    Note previous = null;
    for (Note note = first; note != null; note = note.next) {
      boolean gone = note.refersTo(null);
      try {
        note.settle();
      } catch (RuntimeException | Error e) {
        failure = e;
      }
      if (!gone || note.leftover != null) {
        previous = note;
      } else if (previous == null) {
        first = note.next;
      } else {
        previous.next = note.next;
      }
    }
    return failure;
  }

  /** Whether any thread is inside {@link Lifetime#call}. */
  synchronized boolean hasCallerInside() {
    for (Note note = first; note != null; note = note.next) {
      if (note.get() instanceof Caller caller && caller.isInside()) {
        return true;
      }
    }
    return false;
  }
}
