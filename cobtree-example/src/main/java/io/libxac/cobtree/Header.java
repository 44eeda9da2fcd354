package io.libxac.cobtree;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;

/**
 * The start of the file, which names the root array. The arrays of level 0 are <i>leaves</i>, and
 * those above are <i>directories</i>. A tree of one array has format version 1, and one with
 * directories has version 2. Immutable.
 */
final class Header {
  static final int BYTES = 64;
  static final int MAX_ARRAYS = 1 << 22;

  private static final int MAX_BASE_HEIGHT = 28;
  private static final int MAX_DEPTH = 7;
  private static final byte[] MAGIC = "XACCOBTR".getBytes(US_ASCII);
  private static final int UNDIVIDED = 1;
  private static final int DIVIDED = 2;

  static final int VERSION_AT = MAGIC.length;
  static final int KEY_SIZE_AT = VERSION_AT + Long.BYTES;
  static final int VALUE_SIZE_AT = KEY_SIZE_AT + Integer.BYTES;

  /**
   * The root's height (5 bits), level (3) and number (24), and then their complement, so that
   * damage shows at once. Readers of version 1 read the header again whenever this changes.
   */
  static final int ROOT_AT = VALUE_SIZE_AT + Integer.BYTES;

  /** A byte each for the heights of a leaf, a directory and a divided base. Zero in old files. */
  static final int HEIGHTS_AT = ROOT_AT + Long.BYTES;

  final Shape shape;

  /** The root's level. */
  final int depth;

  final int root;
  final int baseArrays;
  final Layout top;
  final Layout leaves;
  private final Layout directories;
  private final long rootWord;
  private final int heightsWord;

  private Header(Shape shape, int depth, int root, int rootHeight, int heightsWord) {
    this.shape = shape;
    this.depth = depth;
    this.root = root;
    this.heightsWord = heightsWord;
    baseArrays = shape.baseArrays();
    top = depth == 0 ? Layout.undivided(shape) : Layout.directories(shape, rootHeight);
    leaves = depth == 0 ? top : Layout.leaves(shape);
    directories = depth > 1 ? Layout.directories(shape, shape.directoryHeight()) : top;
    rootWord = withComplement(rootHeight | depth << 5 | root << 8);
  }

  /** A tree whose base is its only array. */
  static Header undivided(Shape shape) {
    return new Header(shape, 0, 0, shape.baseHeight(), heightsWord(shape, 0));
  }

  /** This tree with a directory for its root. */
  Header withRoot(int level, int array, int height) {
    if (level > MAX_DEPTH) {
      throw new CorruptStoreException("the tree is deeper than its arrays could make it");
    }
    return new Header(shape, level, array, height, heightsWord(shape, shape.baseHeight()));
  }

  Header withRootHeight(int height) {
    return depth == 0 ? undivided(shape.withBaseHeight(height)) : withRoot(depth, root, height);
  }

  Layout layout(int level) {
    return level == depth ? top : level == 0 ? leaves : directories;
  }

  /** The height at which an array of a level splits, where a lower one would double. */
  int greatestHeight(int level) {
    return level == 0 ? shape.leafHeight() : shape.directoryHeight();
  }

  /** Whether this is one array that a release with no bound on arrays has doubled past ours. */
  boolean isOversized() {
    return top.height > greatestHeight(depth);
  }

  static boolean hasMagic(Memory memory) {
    return memory.size() >= MAGIC.length && memory.compare(0, MAGIC, 0, MAGIC.length) == 0;
  }

  static boolean allows(int keySize, int valueSize) {
    return keySize >= 1
        && keySize <= CobTree.MAX_KEY_SIZE
        && valueSize >= 0
        && valueSize <= CobTree.MAX_VALUE_SIZE;
  }

  /** Reads and checks the whole header. */
  static Header read(Memory memory) {
    return memory.exclusively(() -> parse(memory));
  }

  private static Header parse(Memory memory) {
    if (!hasMagic(memory)) {
      throw new CorruptStoreException("not a cache-oblivious B-tree: wrong magic number");
    }
    requireBytes(memory, BYTES);
    long version = memory.getLong(VERSION_AT);
    if (version != UNDIVIDED && version != DIVIDED) {
      throw new CorruptStoreException(
          "the tree has format version " + version + ", and this library reads 1 and 2");
    }
    long word = memory.getLong(ROOT_AT);
    int height = (int) word & 31;
    int depth = (int) word >>> 5 & MAX_DEPTH;
    int root = (int) word >>> 8;
    int heights = memory.getInt(HEIGHTS_AT);
    requireSound(word == withComplement((int) word) && (depth == 0) == (version == UNDIVIDED));
    Shape shape = parseShape(memory, heights, depth == 0 ? height : heights >>> 16);
    if (depth == 0) {
      requireSound(root == 0);
      requireBytes(memory, shape.baseEnd());
    } else {
      requireSound(shape.baseHeight() >= shape.leafHeight() && height <= shape.directoryHeight());
      requireSound(root >= shape.baseArrays() && root < MAX_ARRAYS);
      requireBytes(memory, shape.block(root + 1));
    }
    return new Header(shape, depth, root, height, heights);
  }

  private static Shape parseShape(Memory memory, int heights, int baseHeight) {
    int keySize = memory.getInt(KEY_SIZE_AT);
    int valueSize = memory.getInt(VALUE_SIZE_AT);
    if (!allows(keySize, valueSize)) {
      throw new CorruptStoreException(
          "the header claims keys of " + keySize + " bytes and values of " + valueSize);
    }
    requireSound(baseHeight <= MAX_BASE_HEIGHT);
    Shape tallest = Shape.of(keySize, valueSize);
    if (heights == 0) {
      return tallest.withBaseHeight(baseHeight);
    }
    int leaf = heights & 0xFF;
    int directory = heights >>> 8 & 0xFF;
    requireSound(leaf >= 1 && leaf <= tallest.leafHeight());
    requireSound(directory >= 1 && directory <= tallest.directoryHeight());
    return new Shape(keySize, valueSize, baseHeight, leaf, directory);
  }

  private static void requireSound(boolean sound) {
    if (!sound) {
      throw new CorruptStoreException("the root or a height in the tree's header is damaged");
    }
  }

  static void requireBytes(Memory memory, long lengthBytes) {
    if (memory.size() < lengthBytes) {
      throw new CorruptStoreException(
          "the tree needs " + lengthBytes + " bytes, but its file has " + memory.size());
    }
  }

  /** This header, or the one that has replaced it since. */
  Header current(Memory memory) {
    return memory.getLong(ROOT_AT) == rootWord && memory.getInt(HEIGHTS_AT) == heightsWord
        ? this
        : read(memory);
  }

  void write(Memory memory) {
    memory.putBytes(0, MAGIC, 0, MAGIC.length);
    memory.putLong(VERSION_AT, depth == 0 ? UNDIVIDED : DIVIDED);
    memory.putInt(KEY_SIZE_AT, shape.keySize());
    memory.putInt(VALUE_SIZE_AT, shape.valueSize());
    memory.putLong(ROOT_AT, rootWord);
    memory.putInt(HEIGHTS_AT, heightsWord);
  }

  private static long withComplement(int bits) {
    return (long) ~bits << Integer.SIZE | Integer.toUnsignedLong(bits);
  }

  private static int heightsWord(Shape shape, int baseHeight) {
    return shape.leafHeight() | shape.directoryHeight() << 8 | baseHeight << 16;
  }
}
