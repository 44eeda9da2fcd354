package io.libxac.os;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * The private native memory of one store. Memory goes back to the system as soon as its holder
 * gives it back, or the store closes. The addresses stay for the store's next holder, so that a
 * late access cannot crash the JVM. Thread-safe.
 */
public final class Arena implements AutoCloseable {
  /** How a block will be used. */
  public enum Use {
    /** Little of it may be touched. */
    SPARSE,
    /** Most of it will be touched, so it asks for huge pages. */
    DENSE,
    /** C keeps pointers in it, so it stays as it is until it is given back, even past the close. */
    POINTERS
  }

  /** Memory that is all zeros when it is taken. */
  public static final class Block {
    public final ByteBuffer buffer;
    public final Mapping mapping;
    private final Use use;
    private final Deque<Mapping> home;
    private boolean given;

    private Block(Mapping mapping, Use use, Deque<Mapping> home) {
      this.buffer = mapping.buffer();

      this.mapping = mapping;
      this.use = use;
      this.home = home;
    }
  }

  /** Where empty memory still takes room, only so much of it is kept for the next holder. */
  private static final long MAX_SPARE_BYTES = 4 << 20;

  private final boolean lazy = Os.current().mapsLazily();
  private long spareBytes;

  /** The empty mappings of each length and use. */
  private final Map<Long, Deque<Mapping>> spare = new HashMap<>();

  /** The mappings that closing discards. */
  private final Set<Mapping> mappings = new HashSet<>();

  private boolean closed;

  public synchronized Block take(int length, Use use) {
    if (closed) {
      throw new IllegalStateException("the store is closed");
    }
    long kind = (long) length << Byte.SIZE | use.ordinal();
    spare.putIfAbsent(kind, new ArrayDeque<>());
    Deque<Mapping> home = Objects.requireNonNull(spare.get(kind));
    Mapping mapping = home.poll();
    if (mapping == null) {
      mapping = Os.current().mapMemory(length, use == Use.DENSE);
    } else {
      spareBytes -= length;
    }
    if (use == Use.POINTERS) {
      mappings.remove(mapping);
    } else {
      mappings.add(mapping);
    }
    return new Block(mapping, use, home);
  }

  /**
   * Frees a block's memory. It may be cut short and called again, and a second call does nothing.
   */
  public void give(Block block) {
    if (!block.given) {
      block.mapping.empty();
      keep(block);
    }
  }

  /** Gives back the blocks of a list from an index on, and takes them out of it. */
  public void giveFrom(List<Block> blocks, int first) {
    for (int last = blocks.size() - 1; last >= first; last--) {
      give(blocks.get(last));
      blocks.remove(last);
    }
  }

  private synchronized void keep(Block block) {
    block.given = true;
    if (!lazy && spareBytes + block.buffer.capacity() > MAX_SPARE_BYTES) {
      mappings.remove(block.mapping);
    } else if (!closed) {
      spareBytes += block.buffer.capacity();
      mappings.add(block.mapping);
      block.home.push(block.mapping);
    } else if (block.use == Use.POINTERS) {
      block.mapping.discard();
    }
  }

  /** A thread that is still using a block does no harm. */
  @Override
  public synchronized void close() {
    closed = true;
    spare.clear();
    Mapping.discardAll(mappings);
    mappings.clear();
  }
}
