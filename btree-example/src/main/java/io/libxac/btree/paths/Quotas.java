package io.libxac.btree.paths;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.OptionalLong;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Exact limits on the nodes of each owner, without a counter that all must read.
 *
 * <p>What is left of a quota is dealt out among many <i>shares</i>, a line each. A thread draws on
 * one share until that is empty or someone else has touched it, so threads drift apart. Only one
 * that finds every share empty has read them all.
 *
 * <p>A quota is a child, named for the owner, of a root that no path reaches. Its value is the
 * limit and the lines of its shares.
 */
public final class Quotas {
  private static final int MAX_SHARES = 1024;
  private static final int MIN_NODES_PER_SHARE = 4;

  // In a share.
  private static final int QUOTA = Integer.BYTES;
  private static final int LEFT = QUOTA + Integer.BYTES;

  private final Allocator allocator;

  /** A {@link Favourite} as an array, which keeps no class loader alive in a pooled thread. */
  @SuppressWarnings("ThreadLocalUsage") // A thread has one for each path store.
  private final ThreadLocal<long[]> favourite = new ThreadLocal<>();

  Quotas(Allocator allocator) {
    this.allocator = allocator;
  }

  /** The share that a thread used last, and what it left there. */
  private record Favourite(long incarnation, long share, long left) {}

  public static OptionalLong limit(Memory memory, String owner) {
    PathNode quota = find(memory, owner);
    return quota == null ? OptionalLong.empty() : OptionalLong.of(limit(quota));
  }

  /** Sets a limit on an owner that has none, and has {@code used} nodes now. */
  public void set(Memory memory, String owner, long limit, long used) {
    PathNode quota = PathNode.create(memory, allocator, owner.getBytes(UTF_8), new byte[0]);
    Directory.add(Hierarchy.quotaRoot(memory), quota);
    int shares = (int) Long.highestOneBit(Math.min(limit / MIN_NODES_PER_SHARE, MAX_SHARES) | 1);
    byte[] bytes = new byte[Long.BYTES + shares * Integer.BYTES];
    ByteBuffer value = littleEndian(bytes).putLong(limit);
    long left = limit - used;
    for (int i = 0; i < shares; i++) {
      long share = allocator.allocate(memory, Line.SHARE);
      Line.point(memory, share + QUOTA, quota.entry());
      memory.putLong(share + LEFT, left / shares + (i < left % shares ? 1 : 0));
      value.putInt((int) (share / Line.BYTES));
    }
    quota.setValue(allocator, bytes);
  }

  public static void remove(Memory memory, String owner) {
    PathNode quota = find(memory, owner);
    if (quota != null) {
      for (long share : shares(quota)) {
        Line.free(memory, Line.SHARE.check(memory, share));
      }
      Directory.remove(Hierarchy.quotaRoot(memory), quota);
      quota.forEachLine(line -> Line.free(memory, line));
    }
  }

  /** Counts one more node against the owner, or returns false if it has no room for one. */
  public boolean charge(Memory memory, String owner) {
    return adjust(memory, owner, -1);
  }

  public void refund(Memory memory, String owner) {
    adjust(memory, owner, 1);
  }

  private boolean adjust(Memory memory, String owner, int delta) {
    PathNode quota = find(memory, owner);
    if (quota == null) {
      return true;
    }
    long[] held = favourite.get();
    Favourite last = held != null ? new Favourite(held[0], held[1], held[2]) : null;
    if (last != null && isAsLeft(quota, last) && adjust(quota, last.share(), delta)) {
      return true;
    }
    long[] shares = shares(quota);
    int index = ThreadLocalRandom.current().nextInt(shares.length);
    int stride = ThreadLocalRandom.current().nextInt(shares.length) | 1;
    for (int i = 0; i < shares.length; i++) {
      if (adjust(quota, Line.SHARE.check(memory, shares[index]), delta)) {
        return true;
      }
      index = (index + stride) % shares.length;
    }
    return false;
  }

  private static boolean isAsLeft(PathNode quota, Favourite last) {
    return last.incarnation() == quota.incarnation()
        && quota.memory().getLong(last.share() + LEFT) == last.left();
  }

  private boolean adjust(PathNode quota, long share, int delta) {
    long left = quota.memory().getLong(share + LEFT) + delta;
    if (left < 0) {
      return false;
    }
    quota.memory().putLong(share + LEFT, left);
    favourite.set(new long[] {quota.incarnation(), share, left});
    return true;
  }

  /** The number of nodes that the owner has according to its quota. */
  static long used(PathNode quota) {
    Memory memory = quota.memory();
    long used = limit(quota);
    for (long share : shares(quota)) {
      long left = memory.getLong(Line.SHARE.check(memory, share) + LEFT);
      if (left < 0 || left > used || Line.pointer(memory, share + QUOTA) != quota.entry()) {
        throw Line.damaged(share, "is not a valid share of its quota");
      }
      used -= left;
    }
    return used;
  }

  static long[] shares(PathNode quota) {
    ByteBuffer value = value(quota).position(Long.BYTES);
    long[] shares = new long[value.remaining() / Integer.BYTES];
    for (int i = 0; i < shares.length; i++) {
      shares[i] = (long) value.getInt() * Line.BYTES;
    }
    return shares;
  }

  private static long limit(PathNode quota) {
    return value(quota).getLong();
  }

  private static ByteBuffer value(PathNode quota) {
    byte[] value = quota.value();
    int shareBytes = value.length - Long.BYTES;
    if (shareBytes < Integer.BYTES || Integer.bitCount(shareBytes) != 1) {
      throw Line.damaged(quota.entry(), "is not a valid quota");
    }
    return littleEndian(value);
  }

  private static @Nullable PathNode find(Memory memory, String owner) {
    return Directory.find(Hierarchy.quotaRoot(memory), owner.getBytes(UTF_8));
  }

  private static ByteBuffer littleEndian(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
