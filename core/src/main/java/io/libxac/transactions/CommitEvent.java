package io.libxac.transactions;

import jdk.jfr.Category;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;
import jdk.jfr.StackTrace;

@Name("io.libxac.Commit")
@Label("Commit")
@Category("LIBXAC")
@StackTrace(false)
final class CommitEvent extends Event {
  long commitTimestamp;
  int pages;

  /**
   * Call this only once Flight Recorder is initialized, since loading this class would start it.
   */
  static CommitEvent started() {
    CommitEvent event = new CommitEvent();
    event.begin();
    return event;
  }

  void finish(long timestamp, int pageCount) {
    commitTimestamp = timestamp;
    pages = pageCount;
    commit();
  }
}
