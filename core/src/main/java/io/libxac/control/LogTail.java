package io.libxac.control;

/**
 * Where the log ends as of the newest commit. The latch holder writes it, and anyone reads it.
 *
 * <p>There are two copies, one for even timestamps and one for odd. A committer fills in the copy
 * of its own timestamp, which nobody reads yet, so advancing the clock publishes the commit and its
 * place in the log together.
 */
public final class LogTail {
  /** The position after one commit's last record, and that record's checksum. */
  public record End(long timestamp, long position, int checksum) {}

  private final Control control;
  private final Clock clock;

  LogTail(Control control, Clock clock) {
    this.control = control;
    this.clock = clock;
  }

  /** Needs no lock, because a copy is not written again until the clock has moved on. */
  public End read() {
    while (true) {
      long timestamp = clock.now();
      long position = control.get(copy(Layout.LOG_END, timestamp));
      int checksum = (int) control.get(copy(Layout.LOG_CHECKSUM, timestamp));
      if (clock.now() == timestamp) {
        return new End(timestamp, position, checksum);
      }
    }
  }

  /** Records where the log will end once the clock reaches the next timestamp. */
  public void prepare(long timestamp, long position, int checksum) {
    control.set(copy(Layout.LOG_END, timestamp), position);
    control.set(copy(Layout.LOG_CHECKSUM, timestamp), checksum);
  }

  private static int copy(int pair, long timestamp) {
    return pair + (int) (timestamp & 1) * Long.BYTES;
  }
}
