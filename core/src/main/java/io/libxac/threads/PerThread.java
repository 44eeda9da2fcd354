package io.libxac.threads;

import java.util.Map;
import java.util.WeakHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A value for each thread, which no thread keeps alive once the store has closed.
 *
 * <p>A plain {@link ThreadLocal} would leave its value in a pooled thread, and with it the class
 * loader of an application that has been undeployed. Here the thread holds only an array, which is
 * emptied on closing. The values then move into this object, so a thread still gets its own.
 */
public final class PerThread<T> {
  @SuppressWarnings("ThreadLocalUsage") // Each store has its own values.
  private final ThreadLocal<@Nullable Object[]> cells = new ThreadLocal<>();

  /** The cell of each thread, and its value once the cell has been emptied. */
  private final Map<@Nullable Object[], @Nullable Object> known = new WeakHashMap<>();

  private final Supplier<T> initial;
  private boolean released;

  PerThread(Supplier<T> initial) {
    this.initial = initial;
  }

  @SuppressWarnings("unchecked")
  public T get() {
    @Nullable Object[] cell = cells.get();
    Object value = cell != null ? cell[0] : null;
    return (T) (value != null ? value : find(cell));
  }

  private Object find(@Nullable Object @Nullable [] present) {
    @Nullable Object[] cell = present != null ? present : new Object[1];
    cells.set(cell);
    Object fresh = initial.get();
    if (Threads.isVirtual()) { // They are never pooled, and too many to take turns at a monitor.
      cell[0] = fresh;
      return fresh;
    }
    synchronized (this) {
      if (released) {
        Object kept = known.putIfAbsent(cell, fresh);
        return kept != null ? kept : fresh;
      }
      known.put(cell, null);
      cell[0] = fresh;
      return fresh;
    }
  }

  /** May be cut short and called again. */
  synchronized void release() {
    released = true;
    for (Map.Entry<@Nullable Object[], @Nullable Object> entry : known.entrySet()) {
      @Nullable Object[] cell = entry.getKey();
      if (cell[0] != null) {
        entry.setValue(cell[0]);
        cell[0] = null;
      }
    }
  }
}
