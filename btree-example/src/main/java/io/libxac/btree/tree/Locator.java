package io.libxac.btree.tree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Finds which keys a page is for, by following the page's own first key down each tree. */
public final class Locator {
  /** Makes the answer. A null name is the unnamed tree's, and a null bound is open. */
  public interface Answer<T> {
    T of(@Nullable String map, byte @Nullable [] from, byte @Nullable [] to);
  }

  private Locator() {}

  /** Returns null unless the page is a node of a map. */
  public static <T> @Nullable T locate(Memory memory, long page, Answer<T> answer) {
    if (page < Layout.number(Layout.ROOT) || page >= PageAllocator.endPage(memory)) {
      return null;
    }
    long wanted = Layout.offset((int) page);
    byte[] key;
    try {
      long header = Node.header(memory, wanted);
      key = Node.count(header) == 0 ? new byte[0] : Node.key(memory, wanted, header, 0);
    } catch (CorruptStoreException notANode) {
      return null;
    }
    List<@Nullable String> names = new ArrayList<>(NamedTree.names(memory));
    names.add(0, null);
    for (String name : names) {
      byte[] from = null;
      byte[] to = null;
      long node = name == null ? Layout.ROOT : new NamedTree(name).find(memory);
      for (int level = Node.level(Node.header(memory, node));
          node != wanted && level > 0;
          level--) {
        long header = Node.header(memory, node, level);
        int index = Search.childIndex(memory, node, header, key);
        from = index > 0 ? Node.key(memory, node, header, index - 1) : from;
        to = index < Node.count(header) ? Node.key(memory, node, header, index) : to;
        node = Node.child(memory, node, index);
      }
      if (node == wanted) {
        return answer.of(name, from, to);
      }
    }
    return null;
  }
}
