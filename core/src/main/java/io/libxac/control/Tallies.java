package io.libxac.control;

/**
 * Counts of what makes transactions slow. Anyone adds to them atomically, and only on a path that
 * is slow already.
 */
public final class Tallies {
  /** What is counted. The fault handler adds to the first. */
  public enum Kind {
    PAGE_FAULTS,
    RERUNS,
    TURN_WAIT_NANOS,
    SYNC_WAIT_NANOS,
    CHECKPOINT_WAIT_NANOS
  }

  private final Control control;

  Tallies(Control control) {
    this.control = control;
  }

  public void add(Kind kind, long amount) {
    control.add(field(kind), amount);
  }

  public long get(Kind kind) {
    return control.get(field(kind));
  }

  private static int field(Kind kind) {
    return Layout.TALLIES + kind.ordinal() * Long.BYTES;
  }
}
