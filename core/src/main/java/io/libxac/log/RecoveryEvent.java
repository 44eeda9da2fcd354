package io.libxac.log;

import jdk.jfr.Category;
import jdk.jfr.DataAmount;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;

/** The first process to open a store finished what a crashed session left. */
@Name("io.libxac.Recovery")
@Label("Recovery")
@Category("LIBXAC")
public final class RecoveryEvent extends Event {
  long commits;
  @DataAmount long logBytes;

  /**
   * Call this only once Flight Recorder is initialized, since loading this class would start it.
   */
  public static RecoveryEvent started() {
    RecoveryEvent event = new RecoveryEvent();
    event.begin();
    return event;
  }

  public void finish(long commitCount, long replayedBytes) {
    commits = commitCount;
    logBytes = replayedBytes;
    commit();
  }
}
