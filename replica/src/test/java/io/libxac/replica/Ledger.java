package io.libxac.replica;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/**
 * The work of the tests of faults, written once for both the store and the serial model: a bank,
 * and registers whose values depend on the order of every update. An update's id decides what it
 * does.
 */
final class Ledger {
  static final int ACCOUNTS = 16;
  static final int CELLS = 2 * ACCOUNTS;

  /** Each cell has a line to itself, and shares its page with a few others. */
  static final int STRIDE = 576;

  static final int BYTES = CELLS * STRIDE;
  static final long OVERDRAFT = 100;

  /** The accounts and then the registers, and the size of a file that only grows. */
  interface Cells {
    long get(int cell);

    void put(int cell, long value);

    void add(int cell, long delta);

    long size();

    void grow(long size);
  }

  private Ledger() {}

  /** Does one update, and returns a digest of what it read. */
  static long update(long id, Cells cells) {
    SplittableRandom random = new SplittableRandom(id);
    int first = random.nextInt(ACCOUNTS);
    int second = random.nextInt(ACCOUNTS);
    int kind = random.nextInt(10);
    if (kind < 4) {
      return transfer(cells, first, second, random.nextLong(1, OVERDRAFT));
    }
    if (kind < 7) { // Writes a register that it did not read, which invites write skew.
      long seen = 31 * cells.get(ACCOUNTS + first) + cells.get(ACCOUNTS + second);
      cells.put(ACCOUNTS + random.nextInt(ACCOUNTS), seen + id);
      return seen;
    }
    if (kind < 9) { // Reads nothing, so only its id keeps a second copy from taking effect.
      cells.add(ACCOUNTS + first, id);
      cells.grow(random.nextLong(1 << 16));
      return 0;
    }
    long size = cells.size();
    cells.grow(size + 1);
    return size;
  }

  /** Whether an update reads nothing, and so cannot conflict. */
  static boolean isBlind(long id) {
    SplittableRandom random = new SplittableRandom(id);
    random.nextInt(ACCOUNTS);
    random.nextInt(ACCOUNTS);
    int kind = random.nextInt(10);
    return kind == 7 || kind == 8;
  }

  private static long transfer(Cells cells, int from, int to, long amount) {
    long balance = cells.get(from);
    if (balance - amount >= -OVERDRAFT) {
      cells.put(from, balance - amount);
      cells.put(to, cells.get(to) + amount);
    }
    return balance;
  }

  /** A digest of everything. It throws if the bank has gained or lost money. */
  static long audit(Cells cells) {
    long digest = cells.size();
    long total = 0;
    for (int cell = 0; cell < CELLS; cell++) {
      long value = cells.get(cell);
      digest = 31 * digest + value;
      total += cell < ACCOUNTS ? value : 0;
      if (cell < ACCOUNTS && value < -OVERDRAFT) {
        throw new AssertionError("account " + cell + " is past its overdraft: " + value);
      }
    }
    if (total != 0) {
      throw new AssertionError("the accounts add up to " + total);
    }
    return digest;
  }

  /** The serial model. */
  static final class Model implements Cells {
    private final long[] values = new long[CELLS];
    private long size;

    @Override
    public long get(int cell) {
      return values[cell];
    }

    @Override
    public void put(int cell, long value) {
      values[cell] = value;
    }

    @Override
    public void add(int cell, long delta) {
      values[cell] += delta;
    }

    @Override
    public long size() {
      return size;
    }

    @Override
    public void grow(long newSize) {
      size = Math.max(size, newSize);
    }
  }

  /** The cells in files: through checked access, or through a buffer if there is one. */
  record Stored(Memory cells, ByteBuffer window, Memory growing) implements Cells {
    @Override
    public long get(int cell) {
      return window != null ? window.getLong(cell * STRIDE) : cells.getLong(cell * STRIDE);
    }

    @Override
    public void put(int cell, long value) {
      if (window != null) {
        window.putLong(cell * STRIDE, value);
      } else {
        cells.putLong(cell * STRIDE, value);
      }
    }

    @Override
    public void add(int cell, long delta) {
      cells.addLong(cell * STRIDE, delta);
    }

    @Override
    public long size() {
      return growing.size();
    }

    @Override
    public void grow(long size) {
      growing.grow(size);
    }
  }
}
