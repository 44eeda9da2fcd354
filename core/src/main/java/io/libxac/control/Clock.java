package io.libxac.control;

import io.libxac.os.BusErrors;

/** A timestamp that only rises. Anyone reads it; the holder of one lock advances it. */
public final class Clock {
  private final Control control;
  private final int offset;

  Clock(Control control, int offset) {
    this.control = control;
    this.offset = offset;
  }

  public long now() {
    return control.get(offset);
  }

  /** Publishes a timestamp, and with it everything that the caller has written before. */
  public void advanceTo(long timestamp) {
    control.publish(offset, timestamp);
    BusErrors.deliver();
  }
}
