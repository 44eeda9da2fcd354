package io.libxac.sharing;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.stream.IntStream;

/** Serial code that caches: counters in a buffer, and their total in a field. */
final class Counters {
  static final int COUNT = 64;
  static final int STRIDE = 1000;
  static final int BYTES = COUNT * STRIDE;

  final ByteBuffer buffer;
  long total;

  Counters(ByteBuffer buffer) {
    this.buffer = buffer;
    total = sum();
  }

  long get(int counter) {
    return buffer.getLong(counter * STRIDE);
  }

  void add(int counter, long amount) {
    buffer.putLong(counter * STRIDE, get(counter) + amount);
    total += amount;
  }

  long sum() {
    return IntStream.range(0, COUNT).mapToLong(this::get).sum();
  }

  long checkedTotal() {
    assertThat(total).as("the cached total").isEqualTo(sum());
    return total;
  }
}
