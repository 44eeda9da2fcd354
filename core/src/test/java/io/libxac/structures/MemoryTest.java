package io.libxac.structures;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatIndexOutOfBoundsException;

import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.Status;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Every accessor of every kind of memory against a ByteBuffer, across a gibibyte boundary. */
class MemoryTest extends StoreFixture {
  private static final long BASE = (2L << 30) - 2 * PAGE;
  private static final int LENGTH = 4 * PAGE + 13;

  private final Random random = new Random(Seeds.next("MemoryTest"));
  private final byte[] bytes = new byte[LENGTH];
  private final ByteBuffer model = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);

  @Test
  void plainFile() {
    PlainFile plain = PlainFile.open(dataFile(), 1);
    plain.grow(BASE + LENGTH);
    exercise(plain, 5000);
    plain.close();
    plain.close();
    assertThatIllegalStateException().isThrownBy(() -> plain.getLong(BASE));
    assertThat(dataFile().toFile().length()).isEqualTo(BASE + LENGTH);
  }

  @ParameterizedTest
  @EnumSource
  void transactions(Way way) {
    open(FAST, BASE + LENGTH);
    for (int round = 0; round < 500; round++) {
      store.run(tx -> exercise(way.of(tx, file), 10));
    }
  }

  private void exercise(Memory memory, int steps) {
    for (int step = 0; step < steps; step++) {
      write(memory, offset(8), random.nextLong());
      int at = offset(8);
      assertThat(memory.getByte(BASE + at)).isEqualTo(model.get(at));
      assertThat(memory.getShort(BASE + at)).isEqualTo(model.getShort(at));
      assertThat(memory.getInt(BASE + at)).isEqualTo(model.getInt(at));
      assertThat(memory.getLong(BASE + at)).isEqualTo(model.getLong(at));
      byte[] other = Arrays.copyOfRange(bytes, at, at + 1 + random.nextInt(LENGTH - at));
      other[random.nextInt(other.length)] += (byte) random.nextInt(256);
      assertThat(Integer.signum(memory.compare(BASE + at, other, 0, other.length)))
          .isEqualTo(
              Integer.signum(
                  Arrays.compareUnsigned(bytes, at, at + other.length, other, 0, other.length)));
    }
    search(memory);
    ByteBuffer all = ByteBuffer.allocateDirect(LENGTH);
    memory.getBytes(BASE, all);
    assertThat(all.flip()).isEqualTo(model);
  }

  private void search(Memory memory) {
    int stride = 4 + random.nextInt(1 << random.nextInt(8));
    int count = random.nextInt(LENGTH / stride) >> random.nextInt(10);
    int at = offset(count * stride);
    long[] sorted = random.longs(count, 0, 50).map(n -> n * 87_000_000L).sorted().toArray();
    for (int i = 0; i < count; i++) {
      model.putInt(at + i * stride, (int) sorted[i]);
      memory.putInt(BASE + at + (long) i * stride, (int) sorted[i]);
    }
    long key = random.nextInt(50) * 87_000_000L + random.nextInt(2);
    memory.prefetch(BASE + at, LENGTH - at);
    assertThat(memory.search(BASE + at, count, stride, (int) key))
        .isEqualTo(Arrays.stream(sorted).filter(number -> number < key).count());
  }

  @ParameterizedTest
  @EnumSource
  void searchAndPrefetchCheckTheirRanges(Way way) {
    open(FAST, PAGE);
    store.run(
        tx -> {
          Memory memory = way.of(tx, file);
          assertThat(memory.search(PAGE - 12, 2, 8, 1)).isEqualTo(2);
          assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.search(PAGE - 11, 2, 8, 1));
          assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.search(0, -1, 4, 1));
          assertThatIllegalArgumentException().isThrownBy(() -> memory.search(0, 1, 3, 1));
          assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.prefetch(1, PAGE));
        });
  }

  @Test
  void aSearchIsARead() {
    open(FAST, 2 * PAGE);
    try (Transaction searcher = store.begin()) {
      assertThat(searcher.memory(file).search(0, 100, 8, 1)).isEqualTo(100);
      searcher.memory(file).putInt(PAGE, 1);
      store.run(tx -> tx.memory(file).putInt(99 * 8, 1));
      assertThat(searcher.validate()).isEqualTo(Status.FAILED);
    }
  }

  private int offset(int length) {
    int nearEdge = random.nextInt(5) * PAGE - random.nextInt(9);
    return Math.max(
        0, Math.min(LENGTH - length, random.nextBoolean() ? nearEdge : random.nextInt(LENGTH)));
  }

  private void write(Memory memory, int at, long value) {
    byte[] run = new byte[random.nextInt(LENGTH - at + 1)];
    random.nextBytes(run);
    switch (random.nextInt(9)) {
      case 0 -> memory.putByte(BASE + at, model.put(at, (byte) value).get(at));
      case 1 -> memory.putShort(BASE + at, model.putShort(at, (short) value).getShort(at));
      case 2 -> memory.putFloat(BASE + at, model.putFloat(at, value).getFloat(at));
      case 3 -> memory.putDouble(BASE + at, model.putDouble(at, value).getDouble(at));
      case 4 -> {
        model.put(at, run);
        memory.putBytes(BASE + at, run, 0, run.length);
      }
      case 5 -> {
        model.put(at, run);
        memory.putBytes(BASE + at, ByteBuffer.wrap(run).asReadOnlyBuffer());
      }
      case 6 -> {
        Arrays.fill(bytes, at, at + run.length, (byte) value);
        memory.fill(BASE + at, run.length, (byte) value);
      }
      case 7 -> {
        model.putLong(at & -8, model.getLong(at & -8) + value);
        memory.addLong(BASE + (at & -8), value);
      }
      default -> {
        int length = run.length >> random.nextInt(8);
        int from = random.nextBoolean() ? offset(length) : Math.max(0, at - random.nextInt(40));
        System.arraycopy(bytes, from, bytes, at, length);
        memory.copy(BASE + from, BASE + at, length);
      }
    }
  }
}
