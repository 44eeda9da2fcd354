package io.libxac.btree.paths;

import io.libxac.Memory;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.LongConsumer;

/**
 * A node, as one transaction sees it. It has four lines, each read by different parties:
 *
 * <ul>
 *   <li>ENTRY, by lookups of it and its siblings: the name and the links of the {@link Directory};
 *   <li>ACCESS, by lookups below it and by access checks: the first child, owner and access list;
 *   <li>VALUE, by readers of the value;
 *   <li>CHANGES, by watches alone: counters that writers add to without reading them.
 * </ul>
 *
 * @param entry the offset of the ENTRY line
 */
public record PathNode(Memory memory, long entry) {
  public static final int MAX_NAME_BYTES = 255;
  public static final int MAX_DEPTH = 128;

  static final int LINK_COUNT = 4;

  private static final int LINKS = Chain.HEADER_BYTES;
  private static final int ACCESS_LINE = LINKS + LINK_COUNT * Integer.BYTES;
  private static final int VALUE_LINE = ACCESS_LINE + Integer.BYTES;
  private static final int CHANGES_LINE = VALUE_LINE + Integer.BYTES;
  private static final int NAME_HASH = CHANGES_LINE + Integer.BYTES;
  private static final int NAME = NAME_HASH + Integer.BYTES;

  private static final int CHILDREN = Chain.HEADER_BYTES;
  private static final int ACCESS = CHILDREN + Integer.BYTES;

  private static final int VALUE = Chain.HEADER_BYTES;

  private static final int INCARNATION = Long.BYTES;
  private static final int OWN_CHANGES = INCARNATION + Long.BYTES;
  private static final int SUBTREE_CHANGES = OWN_CHANGES + Long.BYTES;

  static PathNode at(Memory memory, long entry) {
    return new PathNode(memory, Line.ENTRY.check(memory, entry));
  }

  /** Makes a node with an empty value, in no directory. */
  static PathNode create(Memory memory, Allocator allocator, byte[] name, byte[] access) {
    long entry = allocator.allocate(memory, Line.ENTRY);
    Line.point(memory, entry + ACCESS_LINE, allocator.allocate(memory, Line.ACCESS));
    Line.point(memory, entry + VALUE_LINE, allocator.allocate(memory, Line.VALUE));
    Line.point(memory, entry + CHANGES_LINE, allocator.allocate(memory, Line.CHANGES));
    memory.putInt(entry + NAME_HASH, Directory.hash(name));
    Chain.write(memory, allocator, entry, NAME, name);
    PathNode node = new PathNode(memory, entry);
    node.setAccess(allocator, access);
    memory.putLong(node.changesLine() + INCARNATION, ThreadLocalRandom.current().nextLong());
    return node;
  }

  public byte[] name() {
    return Chain.read(memory, entry, NAME);
  }

  /** The name of a node other than the root, checked to be one that a path can spell. */
  public String pathName() {
    byte[] bytes = name();
    String name = Line.text(entry, bytes, 0, bytes.length);
    if (Directory.hash(bytes) != nameHash()
        || bytes.length == 0
        || bytes.length > MAX_NAME_BYTES
        || name.indexOf('/') >= 0
        || name.equals(".")
        || name.equals("..")) {
      throw Line.damaged(entry, "has a damaged name");
    }
    return name;
  }

  int nameHash() {
    return memory.getInt(entry + NAME_HASH);
  }

  /** Where the pointer to one of the siblings below this one lies. */
  long linkAt(int link) {
    return entry + LINKS + (long) link * Integer.BYTES;
  }

  /** Where the pointer to the first child lies. */
  long childrenAt() {
    return accessLine() + CHILDREN;
  }

  /** The owner and the access list, encoded. */
  public byte[] access() {
    return Chain.read(memory, accessLine(), ACCESS);
  }

  void setAccess(Allocator allocator, byte[] access) {
    Chain.write(memory, allocator, accessLine(), ACCESS, access);
  }

  public byte[] value() {
    return Chain.read(memory, valueLine(), VALUE);
  }

  void setValue(Allocator allocator, byte[] value) {
    Chain.write(memory, allocator, valueLine(), VALUE, value);
  }

  /** A random number that tells this node from others that have had its path. */
  public long incarnation() {
    return memory.getLong(Line.CHANGES.check(memory, changesLine()) + INCARNATION);
  }

  public long ownChanges() {
    return memory.getLong(changesLine() + OWN_CHANGES);
  }

  /** Changes to this node and to all below it. */
  public long subtreeChanges() {
    return memory.getLong(changesLine() + SUBTREE_CHANGES);
  }

  void countChange(boolean own) {
    long line = changesLine();
    memory.addLong(line + SUBTREE_CHANGES, 1);
    if (own) {
      memory.addLong(line + OWN_CHANGES, 1);
    }
  }

  /** The action may free the line that it is given. */
  void forEachLine(LongConsumer action) {
    action.accept(Line.CHANGES.check(memory, changesLine()));
    Chain.forEachLine(memory, valueLine(), VALUE, action);
    Chain.forEachLine(memory, accessLine(), ACCESS, action);
    Chain.forEachLine(memory, entry, NAME, action);
  }

  private long accessLine() {
    return Line.ACCESS.check(memory, Line.pointer(memory, entry + ACCESS_LINE));
  }

  private long valueLine() {
    return Line.VALUE.check(memory, Line.pointer(memory, entry + VALUE_LINE));
  }

  /** Its tag is not checked here: reading it would make writers depend on one another. */
  private long changesLine() {
    long line = Line.pointer(memory, entry + CHANGES_LINE);
    if (line < Allocator.PAGE_BYTES) {
      throw Line.damaged(entry, "points into the header");
    }
    return line;
  }
}
