package io.libxac.accessors;

import io.libxac.engine.Engine;
import io.libxac.files.Pages;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Lifetime;
import io.libxac.workspace.Workspace;

/**
 * What all the memories of one transaction share. It is reused by one transaction after another.
 */
public class AccessContext {
  public final Lifetime lifetime;
  public final Cleanups.Note note;
  public final Workspace workspace;
  public final PendingAppends appends = new PendingAppends(this);
  public final byte[] bounce = new byte[Pages.PAGE_BYTES];

  protected AccessContext(Engine engine) {
    this.lifetime = engine.lifetime();
    this.note = lifetime.cleanups().newNote(this);
    this.workspace = engine.newWorkspace(note.number);
  }

  /**
   * The exception for a failed access. If the store has closed meanwhile, that is the real cause.
   */
  public final RuntimeException translate(RuntimeException e) {
    lifetime.check();
    return Failures.translate(e);
  }
}
