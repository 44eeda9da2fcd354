package io.libxac.replica.state;

import static io.libxac.replica.entries.EntryFormat.LINE_BYTES;
import static io.libxac.replica.entries.EntryFormat.PAGE_BYTES;

import io.libxac.Memory;
import io.libxac.nodes.NodeStores;
import io.libxac.replica.entries.Entry;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.LongFunction;

/** Does the steps of an update that has passed validation, in a transaction of the local store. */
final class Steps {
  private Steps() {}

  /**
   * The order is that of a commit on one machine: each step sees the growth, and the waiting
   * additions and appends see the writes.
   *
   * @throws IndexOutOfBoundsException if a step is past the end of its file
   */
  static void perform(List<Entry.Step> steps, LongFunction<Memory> files) {
    for (Entry.Step step : steps) {
      if (step instanceof Entry.Grow grow) {
        files.apply(grow.file()).grow(grow.size());
      }
    }
    for (Entry.Step step : steps) {
      if (step instanceof Entry.Touch touch && touch.writtenLines() != 0) {
        write(files.apply(touch.file()), touch);
      }
    }
    for (Entry.Step step : steps) {
      if (step instanceof Entry.Add add) {
        add(files.apply(add.file()), add);
      }
    }
    for (Entry.Step step : steps) {
      if (step instanceof Entry.Append append) {
        append(files.apply(append.file()), append);
      }
    }
  }

  /** A file may end within its last line. */
  private static void write(Memory memory, Entry.Touch touch) {
    long size = memory.size();
    int from = 0;
    for (long left = touch.writtenLines(); left != 0; left &= left + Long.lowestOneBit(left)) {
      int first = Long.numberOfTrailingZeros(left);
      int length = Long.numberOfTrailingZeros(~(left >>> first)) * LINE_BYTES;
      long offset = offset(touch.page(), first);
      long inFile = Math.max(length - LINE_BYTES + 1, Math.min(length, size - offset));
      memory.putBytes(offset, touch.bytes().slice(from, (int) inFile));
      from += length;
    }
  }

  /** A line counts as written even if all its deltas are zero, as it does on one machine. */
  private static void add(Memory memory, Entry.Add add) {
    ByteBuffer deltas = add.deltas();
    int from = 0;
    for (long left = add.lines(); left != 0; left &= left - 1) {
      long line = offset(add.page(), Long.numberOfTrailingZeros(left));
      for (int at = 0; at < LINE_BYTES; at += Long.BYTES, from += Long.BYTES) {
        if (at == 0 || deltas.getLong(from) != 0) {
          memory.putLong(line + at, memory.getLong(line + at) + deltas.getLong(from));
        }
      }
    }
  }

  private static void append(Memory memory, Entry.Append append) {
    byte[] message = new byte[append.message().remaining()];
    append.message().get(0, message);
    NodeStores.append(memory, append.at(), message);
  }

  private static long offset(int page, int line) {
    return (long) page * PAGE_BYTES + (long) line * LINE_BYTES;
  }
}
