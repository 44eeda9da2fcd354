package io.libxac.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.os.DiskFile;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;

/**
 * An extended attribute on a data file, which names the session that may hold commits that the file
 * lacks. It is set after the catalogue records the session, and removed before the catalogue
 * forgets it. Some file systems and copying tools drop attributes, so a missing one means nothing.
 */
public final class SessionLabel {
  /** In place of a salt: the store is closed, or does not have the file yet. */
  public static final long NO_SESSION = 0;

  /** The session's salt, and then the path of its store. */
  private static final String HELD = "user.libxac.session";

  /** The salt of the last session whose label was overridden. */
  private static final String BROKEN = "user.libxac.overridden";

  private static final int SALT_DIGITS = 16;

  /** A file's attributes must fit in one block. The path is only for messages, so it may be cut. */
  private static final int MAX_BYTES = 512;

  private SessionLabel() {}

  public static void make(DiskFile file, long salt, Path store) {
    byte[] label = (digits(salt) + " " + store).getBytes(UTF_8);
    file.setAttribute(HELD, Arrays.copyOf(label, Math.min(label.length, MAX_BYTES)));
    file.syncMetadata();
  }

  /** The caller syncs the metadata. */
  public static void release(DiskFile file) {
    if (file.attribute(HELD).length > 0) {
      file.setAttribute(HELD, new byte[0]);
    }
  }

  /** Takes the file from whichever session labels it. That session can then not be recovered. */
  public static void override(DiskFile file) {
    byte[] held = file.attribute(HELD);
    if (held.length > 0) {
      file.setAttribute(BROKEN, Arrays.copyOf(held, SALT_DIGITS));
      release(file);
      file.syncMetadata();
    }
  }

  /** Throws if any session but the one with this salt labels the file, or has taken it over. */
  public static void requireNoOther(DiskFile file, Path path, long salt) {
    String held = new String(file.attribute(HELD), UTF_8);
    if (held.length() > SALT_DIGITS && !held.startsWith(digits(salt))) {
      String advice =
          salt == NO_SESSION
              ? "; recover that store with this file in its place; if that store is gone, or you have"
                  + " restored a backup over this file, give those commits up by mapping it with"
                  + " Options.withSuspectDataAccepted(true)"
              : "; put back the file that this store had when it crashed";
      throw new CorruptStoreException(
          path
              + " may lack commits that the store in "
              + held.substring(SALT_DIGITS + 1)
              + " holds, because that store had it open and was not closed"
              + advice);
    }
    if (new String(file.attribute(BROKEN), UTF_8).equals(digits(salt))) {
      throw new CorruptStoreException(
          path
              + " was taken over by another store after this one crashed, so this store's newest commits"
              + " no longer fit it; put back the file that this store had when it crashed");
    }
  }

  private static String digits(long salt) {
    return HexFormat.of().toHexDigits(salt);
  }
}
