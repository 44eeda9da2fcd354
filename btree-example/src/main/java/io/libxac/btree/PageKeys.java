package io.libxac.btree;

import org.jspecify.annotations.Nullable;

/** The map that a page of a B+-tree belongs to, and the range {@code [from, to)} that it covers. */
public final class PageKeys {
  private final @Nullable String map;
  private final byte @Nullable [] from;
  private final byte @Nullable [] to;

  PageKeys(@Nullable String map, byte @Nullable [] from, byte @Nullable [] to) {
    this.map = map;
    this.from = from;
    this.to = to;
  }

  /** The map's name, or null for the file's unnamed map. */
  public @Nullable String map() {
    return map;
  }

  /** The lowest key that could be there, or null if there is no bound. */
  public byte @Nullable [] from() {
    return from == null ? null : from.clone();
  }

  /** The lowest key that is past the page, or null if there is no bound. */
  public byte @Nullable [] to() {
    return to == null ? null : to.clone();
  }
}
