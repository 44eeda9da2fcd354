package io.libxac.replica.state;

import static io.libxac.replica.entries.EntryFormat.PAGE_BYTES;
import static java.nio.charset.StandardCharsets.US_ASCII;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.ArrayList;
import java.util.List;

/**
 * The layout of the file that holds all that a verdict depends on, apart from the data. It is a
 * file of the local store, so it commits together with the data and is copied with it.
 */
final class StateFile {
  /** Leaves the local store, which has 256 places, some for files that have been dropped. */
  static final int MAX_FILES = 200;

  private static final long MAGIC = 0x31_45_44_4F_4E_43_41_58L; // "XACNODE1"

  // Every update counts as having read the first page, so only an install may write it.
  private static final long FORMAT = 0;
  static final long INSTALLING = 8;

  /** The index of the last entry that changed anything. */
  static final long APPLIED_INDEX = PAGE_BYTES;

  static final long TIMESTAMP = APPLIED_INDEX + 8;
  static final long HISTORY_COUNT = APPLIED_INDEX + 16;
  static final long HISTORY_HORIZON = APPLIED_INDEX + 24;

  /** See {@link Timeline#origin}. */
  static final long ORIGIN = APPLIED_INDEX + 32;

  /** Each slot is a file's id or 0, the length of its name, and the name. */
  private static final long FILES = 2L * PAGE_BYTES;

  private static final int SLOT_BYTES = 256;

  static final long HISTORY = FILES + 16L * PAGE_BYTES;
  static final long LENGTH = HISTORY + (long) History.CAPACITY * History.RECORD_BYTES;

  /**
   * A file of the cluster.
   *
   * @param id the timestamp of its creation, which no other file ever has
   */
  record Slot(int number, long id, String name) {}

  private StateFile() {}

  /** Makes a file of zeros the state of an empty cluster, and checks any other. */
  static void open(Memory state) {
    if (state.getLong(FORMAT) == 0) {
      state.putLong(FORMAT, MAGIC);
      state.putLong(APPLIED_INDEX, -1);
      state.putLong(TIMESTAMP, 1);
    }
    check(state);
  }

  static void check(Memory state) {
    if (state.size() != LENGTH || state.getLong(FORMAT) != MAGIC) {
      throw new CorruptStoreException(NodeFolder.STATE + " is damaged, or from a newer release");
    }
  }

  static List<Slot> slots(Memory state) {
    List<Slot> slots = new ArrayList<>();
    for (int number = 0; number < MAX_FILES; number++) {
      long at = slotAt(number);
      if (state.getLong(at) != 0) {
        byte[] name = new byte[Byte.toUnsignedInt(state.getByte(at + 8))];
        state.getBytes(at + 9, name, 0, name.length);
        slots.add(new Slot(number, state.getLong(at), new String(name, US_ASCII)));
      }
    }
    return slots;
  }

  static void put(Memory state, Slot slot) {
    long at = slotAt(slot.number());
    state.putLong(at, slot.id());
    state.putByte(at + 8, (byte) slot.name().length());
    state.putBytes(at + 9, slot.name().getBytes(US_ASCII), 0, slot.name().length());
  }

  static void clear(Memory state, Slot slot) {
    state.fill(slotAt(slot.number()), SLOT_BYTES, (byte) 0);
  }

  private static long slotAt(int number) {
    return FILES + (long) number * SLOT_BYTES;
  }
}
