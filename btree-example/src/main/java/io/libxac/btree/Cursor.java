package io.libxac.btree;

import io.libxac.Memory;
import io.libxac.btree.tree.Position;
import io.libxac.btree.tree.Root;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Moves through a range of a tree in either direction, and reads keys and values where they lie.
 * Apart from one buffer of up to 6 KiB, it allocates nothing unless the tree changes under it.
 *
 * <pre>{@code
 * try (Transaction query = store.beginQuery()) {
 *   Cursor cursor = tree.cursor(query, null, null);
 *   while (cursor.next()) {
 *     total += cursor.value().getLong(0);
 *   }
 * }
 * }</pre>
 *
 * <p>Each move says whether the cursor is now at an entry. The tree may change between moves: a
 * step goes to the nearest key that there is by then. Reading gets {@link IllegalStateException} if
 * the cursor is at no entry, or if its entry has been removed.
 *
 * <p>A cursor is for one thread at a time, and needs no closing. Once its transaction has ended or
 * its file is closed, every move and every read gets {@link IllegalStateException}.
 */
public final class Cursor {
  private final Position position;
  private final Memory key;
  private final Memory value;

  Cursor(Memory memory, Root root, byte @Nullable [] from, byte @Nullable [] to) {
    position =
        new Position(
            memory, root, from == null ? null : from.clone(), to == null ? null : to.clone());
    key = position.view(true);
    value = position.view(false);
  }

  /** Moves to the lowest key of the range. */
  public boolean first() {
    return position.first();
  }

  /** Moves to the highest key of the range. */
  public boolean last() {
    return position.last();
  }

  /** Moves to the lowest key of the range that is not below the given one, or else past the end. */
  public boolean seek(byte[] key) {
    return position.seek(Objects.requireNonNull(key, "key"));
  }

  /** Moves to the next higher key. A new cursor, or one before the start, goes to the first. */
  public boolean next() {
    return position.step(true);
  }

  /** Moves to the next lower key. A new cursor, or one past the end, goes to the last. */
  public boolean previous() {
    return position.step(false);
  }

  /**
   * The current key, in place and read-only. This is always the same object, and it follows the
   * cursor as that moves.
   */
  public Memory key() {
    return key;
  }

  /** The current value, in the same way as {@link #key}. A long one can be read in parts. */
  public Memory value() {
    return value;
  }

  /** The current key in a new array. */
  public byte[] copyKey() {
    return position.copyKey();
  }

  /** The current value in a new array. */
  public byte[] copyValue() {
    return position.copyValue();
  }
}
