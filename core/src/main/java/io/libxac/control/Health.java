package io.libxac.control;

import io.libxac.CommitUnknownException;
import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.os.SystemException;
import java.nio.file.Path;
import java.util.function.IntFunction;

/**
 * Whether the store may still be written. After a failed sync Linux counts the lost pages as
 * written, so a second sync would succeed and mean nothing. The first failure therefore stops every
 * process's writes until recovery has written everything again. Anyone who sees a failure sets the
 * flag, and nobody clears it.
 *
 * <p>The loss of a data file stops commits and checkpoints in the same way. The log is still synced
 * then, and is kept for the next to open the store.
 */
public final class Health {
  /** What has happened to a file under an open store. The ordinals are shared. */
  public enum Loss {
    DELETED("was deleted or moved", true),
    REPLACED("was replaced by another file", true),
    SHORTENED("was shortened", false),
    OVERWRITTEN("was changed by another program, or damaged,", false),
    TAKEN_OVER("was taken over through another mount, or moved,", false),
    LOG_SHORTENED("was shortened", true);

    private final String what;

    /** Whether the file that the store has open still holds the right bytes. */
    private final boolean readable;

    Loss(String what, boolean readable) {
      this.what = what;
      this.readable = readable;
    }
  }

  /** In place of a file's number: the store's folder. Lower numbers are the files in it. */
  public static final int FOLDER = -1;

  private static final long UNREADABLE = Long.MIN_VALUE;
  private static final String ADVICE =
      "; the store takes no more writes until every process has closed it and it is opened again";

  private final Control control;
  private final IntFunction<Path> paths;

  /** {@code paths} gives the path of a file that {@link #lose} has been told of, in any process. */
  Health(Control control, IntFunction<Path> paths) {
    this.control = control;
    this.paths = paths;
  }

  public boolean isPoisoned() {
    return isPoisoned(control);
  }

  static boolean isPoisoned(Control control) {
    return control.get(Layout.POISONED) != 0;
  }

  public void check() {
    if (isPoisoned()) {
      throw new CommitUnknownException(
          "a write or sync has failed" + control.getText(Layout.POISON_TEXT) + ADVICE);
    }
  }

  /** Records a loss for every process, unless one as bad is on record. */
  public void lose(int file, Loss loss) {
    long word =
        (loss.readable ? 0 : UNREADABLE)
            | (loss.ordinal() + 1L) << Integer.SIZE
            | Integer.toUnsignedLong(file);
    long known = control.get(Layout.LOST_FILE);
    if (known == 0 || (word < 0 && known > 0) || (sparesData(known) && !sparesData(word))) {
      control.publish(Layout.LOST_FILE, word);
    }
  }

  public boolean hasLostFile() {
    return control.get(Layout.LOST_FILE) != 0;
  }

  /** For a process that has the store to itself, and has found every file right again. */
  public void forgetLoss() {
    control.publish(Layout.LOST_FILE, 0);
  }

  /** For the last process to close, which can save every commit unless a data file is lost. */
  public void forgetLossThatSparesData() {
    if (sparesData(control.get(Layout.LOST_FILE))) {
      forgetLoss();
    }
  }

  private static boolean sparesData(long word) {
    return word > 0 && (int) word < FOLDER;
  }

  private boolean isReadable() {
    return control.get(Layout.LOST_FILE) >= 0;
  }

  /** As {@link #check}, and also throws if a data file has been lost. */
  public void checkWritable() {
    check();
    if (hasLostFile()) {
      throw lost();
    }
  }

  /** Throws if what is read from the data files can no longer be believed. */
  public void checkReadable() {
    if (!isReadable()) {
      throw lost();
    }
  }

  /** The exception for the loss that is on record. */
  public XacException lost() {
    long word = control.get(Layout.LOST_FILE);
    Loss loss = Loss.values()[(int) ((word & ~UNREADABLE) >>> Integer.SIZE) - 1];
    String advice =
        sparesData(word)
            ? "close the store in every process, which saves every commit in the data files"
            : (loss.readable
                    ? "a backup taken before closing saves all the data for a new store; to keep this store, "
                    : "")
                + "close the store in every process, "
                + ((int) word < 0 ? "" : "put the right file back, ")
                + "and open the store again";
    return new CorruptStoreException(
        paths.apply((int) word) + " " + loss.what + " while the store was open; " + advice);
  }

  /** Runs I/O. If a write or a sync in it fails, the state of the disk is unknown. */
  public void guard(Runnable io) {
    try {
      io.run();
    } catch (XacException e) {
      throw SystemException.isFailedWrite(e) ? poison(e) : e;
    }
  }

  public XacException poison(XacException cause) {
    boolean first = !isPoisoned();
    control.publish(Layout.POISONED, 1);
    if (first) {
      control.setText(Layout.POISON_TEXT, ": " + cause.getMessage());
    }
    XacException unknown = new CommitUnknownException(cause.getMessage() + ADVICE);
    unknown.initCause(cause);
    return unknown;
  }
}
