package io.libxac.btree.queue;

import static io.libxac.btree.queue.Regions.FIRST_RING;
import static io.libxac.btree.queue.Regions.FIRST_RING_TAIL;

import io.libxac.Memory;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;

/**
 * A ring that has an extent behind it, and so takes no more messages.
 *
 * <p>Older releases check the format version only when they open a queue, so one that has it open
 * already would go on appending to ring 0, over the extent. An impossible position in that ring's
 * header makes them refuse the queue as damaged instead.
 */
final class ClosedRing {
  // The words of a Fifo's header, whose format is released.
  private static final long TAIL = FIRST_RING;
  private static final long APPENDED = FIRST_RING + 8;
  private static final long HEAD = FIRST_RING + 64;

  private static final long IMPOSSIBLE = -1;

  private ClosedRing() {}

  /** Stops appends to ring 0. Removals do not use the tail once there has been one. */
  static void seal(Memory memory) {
    memory.putLong(FIRST_RING_TAIL, memory.getLong(TAIL));
    memory.putLong(TAIL, IMPOSSIBLE);
  }

  /** Stops every use of ring 0, so that its blocks can become cells. */
  static void retire(Memory memory) {
    memory.putLong(APPENDED, IMPOSSIBLE);
    memory.putLong(HEAD, IMPOSSIBLE);
  }

  /** The memory as it was when a ring still ended it, for checking that ring without a write. */
  static Memory view(Memory memory, long end) {
    Regions.require(
        memory.getLong(TAIL) == IMPOSSIBLE && memory.getLong(HEAD) != 0, "has lost its seal");
    InvocationHandler handler =
        (proxy, method, arguments) -> {
          if (method.getName().equals("size")) {
            return end;
          } else if (method.getName().equals("getLong") && arguments[0].equals(TAIL)) {
            return memory.getLong(FIRST_RING_TAIL);
          }
          try {
            return method.invoke(memory, arguments);
          } catch (InvocationTargetException e) {
            throw e.getCause();
          }
        };
    return (Memory)
        Proxy.newProxyInstance(
            Memory.class.getClassLoader(), new Class<?>[] {Memory.class}, handler);
  }
}
