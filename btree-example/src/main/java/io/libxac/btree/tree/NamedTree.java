package io.libxac.btree.tree;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * A tree with a name. The file's <i>index</i> is one more tree, which maps each name to the page of
 * its root. Every operation looks the name up, so none can reach a tree that has been dropped.
 */
public final class NamedTree implements Root {
  /** As in LMDB, so that any name can move in and out. */
  public static final int MAX_NAME_BYTES = 511;

  /** The format version of a file that has an index. Release 0.1.0 would not know its pages. */
  public static final int FORMAT_VERSION = 3;

  private final String name;
  private final byte[] key;

  /** Checks the name, and does not look at any file. */
  public NamedTree(String name) {
    this.name = name;
    key = name.getBytes(UTF_8);
    if (!isValid(name, key)) {
      throw new IllegalArgumentException(
          "a map's name must be 1 to %s bytes of UTF-8, with no control character"
              .formatted(MAX_NAME_BYTES));
    }
  }

  private static boolean isValid(String name, byte[] key) {
    return key.length > 0
        && key.length <= MAX_NAME_BYTES
        && name.chars().noneMatch(Character::isISOControl)
        && name.equals(new String(key, UTF_8))
        && Arrays.equals(key, name.getBytes(UTF_8));
  }

  /** The root of the index, or 0 if the file has never had a named tree. */
  static long index(Memory memory) {
    long word = memory.getLong(Layout.VERSION);
    if (word == 0) {
      Layout.checkCreated(memory);
    }
    return (int) word == FORMAT_VERSION ? checkedRoot((int) (word >>> Integer.SIZE), 0) : 0;
  }

  private static long checkedRoot(int page, long foundAt) {
    if (page < Layout.FIXED_PAGES) {
      throw Layout.damaged(foundAt, "puts the root of a map at page " + page);
    }
    return Layout.offset(page);
  }

  /** The root, or 0 if there is no such tree. */
  private long lookUp(Memory memory) {
    try {
      long index = index(memory);
      long cell = index == 0 ? 0 : TreeOperations.find(memory, index, key);
      if (cell == 0) {
        return 0;
      }
      int lengths = Cell.lengths(memory, cell);
      if (lengths != Cell.lengths(key.length, Integer.BYTES, false)) {
        throw Layout.damaged(cell, "has an entry of an impossible length");
      }
      return checkedRoot(memory.getInt(Cell.payload(cell, lengths)), cell);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  @Override
  public long find(Memory memory) {
    long root = lookUp(memory);
    if (root == 0) {
      throw new IllegalStateException(
          "there is no map named \""
              + name
              + "\": it was dropped, or its creation rolled back or came after this snapshot");
    }
    return root;
  }

  public boolean exists(Memory memory) {
    return lookUp(memory) != 0;
  }

  /** Makes the tree, unless it exists. */
  public void create(Memory memory) {
    if (exists(memory)) {
      return;
    }
    try {
      if (index(memory) == 0) {
        memory.putInt(Layout.INDEX, newRoot(memory));
        memory.putInt(Layout.VERSION, FORMAT_VERSION);
      }
      ByteBuffer page = ByteBuffer.allocate(Integer.BYTES).order(ByteOrder.LITTLE_ENDIAN);
      TreeOperations.put(memory, NamedTree::index, key, page.putInt(newRoot(memory)).array());
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  private static int newRoot(Memory memory) {
    return Layout.number(Splitter.newNode(memory, Layout.ROOT, 0));
  }

  /** Frees the tree and forgets its name. Says whether there was one. */
  public boolean drop(Memory memory) {
    long root = lookUp(memory);
    if (root == 0) {
      return false;
    }
    try {
      Pruner.destroy(memory, root);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
    return TreeOperations.remove(memory, NamedTree::index, key);
  }

  /** The names of all the file's trees, in the order of their bytes. */
  public static List<String> names(Memory memory) {
    long index;
    try {
      index = index(memory);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
    List<String> names = new ArrayList<>();
    Position position = new Position(memory, NamedTree::index, null, null);
    while (index != 0 && position.step(true)) {
      byte[] key = position.copyKey();
      String name = new String(key, UTF_8);
      if (!isValid(name, key)) {
        throw Layout.damaged(position.cell(), "has a damaged name of a map");
      }
      names.add(name);
    }
    return List.copyOf(names);
  }
}
