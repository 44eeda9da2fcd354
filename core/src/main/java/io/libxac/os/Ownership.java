package io.libxac.os;

import org.jspecify.annotations.Nullable;

/**
 * Whose a file is, and who may use it.
 *
 * @param mode the nine permission bits, or {@link #UMASK} for a file that is yet to be made
 */
public record Ownership(int user, int group, int mode) {
  /** In place of a mode: whatever the process gives to new files. */
  public static final int UMASK = -1;

  private static final int ROOT = 0;
  private static final int OWNER_BITS = 0700;
  private static final int GROUP_BITS = 0070;
  private static final int OTHER_BITS = 0007;
  private static final int READABLE_BEYOND_OWNER = 0044;

  /** For a file that holds bytes of another: nobody may use it who may not use the other. */
  public Ownership noWiderThan(Ownership other) {
    int allowed = other.mode;
    if (other.group != group) {
      int everybody = allowed & OTHER_BITS & (allowed >> 3);
      allowed = everybody << 3 | everybody;
    }
    boolean shutOut = user != ROOT && (other.mode & READABLE_BEYOND_OWNER) == 0;
    return new Ownership(
        shutOut ? other.user : user,
        group,
        mode & (OWNER_BITS | (allowed & (GROUP_BITS | OTHER_BITS))));
  }

  /**
   * Written out, because a JVM's first use of a record's own version takes tens of milliseconds.
   */
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Ownership that
        && user == that.user
        && group == that.group
        && mode == that.mode;
  }

  @Override
  public int hashCode() {
    return user ^ group ^ mode;
  }
}
