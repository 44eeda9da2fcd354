package io.libxac.storage;

import io.libxac.control.CatalogState;
import io.libxac.control.Health;
import io.libxac.control.SharedLock;
import io.libxac.control.SharedState;
import java.util.function.UnaryOperator;

/** The catalogue of an open store, which any of its processes may change under one lock. */
public final class SharedCatalog {
  private final CatalogState state;
  private final CatalogFile file;
  private final SharedLock lock;
  private final Health health;

  public SharedCatalog(SharedState shared, CatalogFile file) {
    this.state = shared.catalog;
    this.file = file;
    this.lock = state.lock();
    this.health = shared.health;
  }

  public Catalog read() {
    return file.read();
  }

  /** Runs a step that reads the catalogue, prepares files for it, and calls {@link #write}. */
  public void locked(Runnable step) {
    lock.acquire();
    try {
      health.checkWritable();
      step.run();
    } finally {
      lock.release();
    }
  }

  public void update(UnaryOperator<Catalog> change) {
    locked(() -> write(change.apply(read())));
  }

  /** Needs the lock. The control file learns of a change only once it is durable. */
  public void write(Catalog catalog) {
    health.guard(() -> file.write(catalog));
    Catalog.Start start = catalog.start();
    state.publish(start.position(), start.carryBytes());
  }
}
