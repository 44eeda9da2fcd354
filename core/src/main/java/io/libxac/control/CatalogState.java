package io.libxac.control;

/**
 * The catalogue's lock, and copies of the catalogue's fields that commits need. The lock's holder
 * writes a copy only after the catalogue is durable. Anyone reads them.
 */
public final class CatalogState {
  private final Control control;
  private final SharedLock lock;

  CatalogState(Control control, Processes processes) {
    this.control = control;
    this.lock = new SharedLock(control, processes, Layout.CATALOG_LOCK);
  }

  public SharedLock lock() {
    return lock;
  }

  /** The position in the log at which recovery would start. */
  public long logStart() {
    return control.get(Layout.LOG_START);
  }

  /** The position up to which log segments are prepared. */
  public long logCapacity() {
    return control.get(Layout.LOG_CAPACITY);
  }

  public long carryBytes() {
    return control.get(Layout.CARRY_BYTES);
  }

  public void setLogCapacity(long position) {
    control.set(Layout.LOG_CAPACITY, position);
  }

  public void publish(long logStart, long carryBytes) {
    control.set(Layout.LOG_START, logStart);
    control.set(Layout.CARRY_BYTES, carryBytes);
  }
}
