package io.libxac.transactions;

import io.libxac.workspace.Changes;
import jdk.jfr.Category;
import jdk.jfr.Description;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;
import org.jspecify.annotations.Nullable;

@Name("io.libxac.Abort")
@Label("Abort")
@Category("LIBXAC")
final class AbortEvent extends Event {
  @Description("The file with the conflict, unless the update lost to a claim or to a hold")
  @Nullable String file;

  @Description("The first line in conflict, or -1 if it was the file's size or the whole file")
  long offset = -1;

  @Description("Whether it had not captured its reads. That is counted as a rerun, not as an abort")
  boolean speculative;

  /**
   * For an update that has lost and still has its snapshot. Call this only once Flight Recorder is
   * initialized, since loading this class would start it.
   */
  static void record(TransactionContext context, boolean speculative) {
    AbortEvent event = new AbortEvent();
    if (event.isEnabled()) {
      Changes.Place place = context.workspace.changes.findConflict();
      if (place != null) {
        event.file = context.engine.session.files.get(place.file()).path().toString();
        event.offset = place.offset();
      }
      event.speculative = speculative;
      event.commit();
    }
  }
}
