package io.libxac.structures;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Heap;
import io.libxac.Memory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/** Random allocations, each filled with a byte of its own, so that any overlap shows. */
final class HeapModel {
  private record Allocation(long address, int length, byte filler) {}

  private final Random random;
  private final List<Allocation> live = new ArrayList<>();

  HeapModel(Random random) {
    this.random = random;
  }

  HeapModel copy() {
    HeapModel copy = new HeapModel(random);
    copy.live.addAll(live);
    return copy;
  }

  void mutate(Memory memory, int steps, double shareOfMallocs) {
    Heap heap = Heap.open(memory);
    for (int step = 0; step < steps; step++) {
      if (live.isEmpty() || random.nextDouble() < shareOfMallocs) {
        int length = random.nextInt(1 << random.nextInt(random.nextInt(20) == 0 ? 18 : 13));
        Allocation made = new Allocation(heap.malloc(length), length, (byte) random.nextInt());
        assertThat(made.address() % 16).isZero();
        memory.fill(made.address(), length, made.filler());
        live.add(made);
      } else {
        Allocation freed = live.remove(random.nextInt(live.size()));
        check(memory, freed);
        heap.free(freed.address());
      }
    }
  }

  void check(Memory memory) {
    Heap.open(memory).verify();
    live.forEach(allocation -> check(memory, allocation));
  }

  private static void check(Memory memory, Allocation allocation) {
    byte[] expected = new byte[allocation.length()];
    Arrays.fill(expected, allocation.filler());
    assertThat(memory.compare(allocation.address(), expected, 0, expected.length)).isZero();
  }
}
