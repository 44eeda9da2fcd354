package io.libxac.sharing;

import io.libxac.os.Os;

/** Keeps the platform that cannot catch page faults away from windows. */
public final class PageFaults {
  public static final boolean CAUGHT = Os.current().whyPortable() == null;

  private PageFaults() {}

  /** Refuses a call that needs them, and names what serves instead. */
  public static void require(String what, String alternative) {
    if (!CAUGHT) {
      throw new UnsupportedOperationException(
          what
              + " needs page faults, which the portable platform cannot catch; use "
              + alternative
              + " instead (this process is on that platform since "
              + Os.current().whyPortable()
              + ")");
    }
  }
}
