package io.libxac.checkpoints;

import jdk.jfr.Category;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;

@Name("io.libxac.Checkpoint")
@Label("Checkpoint")
@Category("LIBXAC")
final class CheckpointEvent extends Event {
  long commitTimestamp;
  int pagesWritten;
  int pagesCarried;

  /**
   * Call this only once Flight Recorder is initialized, since loading this class would start it.
   */
  static CheckpointEvent started() {
    CheckpointEvent event = new CheckpointEvent();
    event.begin();
    return event;
  }

  void finish(long timestamp, int written, int carried) {
    commitTimestamp = timestamp;
    pagesWritten = written;
    pagesCarried = carried;
    commit();
  }
}
