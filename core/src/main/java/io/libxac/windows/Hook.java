package io.libxac.windows;

import org.jspecify.annotations.Nullable;

/**
 * The seam for the agent, which offers each access to a window's addresses to these methods before
 * it makes it. The agent puts a class of its own with the same members in place of this one,
 * provided that the {@link #SEAM} is the one that it knows. With no agent nothing calls them.
 *
 * <p>A method that returns false has done nothing that matters, and the access then goes ahead by
 * itself. Values are little-endian, and no range is longer than 4 KiB.
 */
public abstract class Hook {
  /** Changes whenever the members do. */
  public static final String SEAM = "libxac hook 1";

  /** The thread whose loads are offered, and the one whose stores are. */
  public @Nullable Thread loader;

  public @Nullable Thread storer;

  /** Whether every thread's loads are offered, or its stores. */
  public boolean allLoads;

  public boolean allStores;

  /** The result of {@link #load}. */
  public long value;

  protected Hook() {}

  public static boolean isInstalled() {
    return false;
  }

  /** Has the accesses to a range offered. */
  public final void listen(long address, long lengthBytes) {}

  public final void stopListening(long address, long lengthBytes) {}

  public abstract boolean load(long address, int length);

  public abstract boolean store(long address, int length, long bits);

  public abstract boolean read(long address, byte[] to, int length);

  public abstract boolean write(long address, byte[] from, int length);
}
