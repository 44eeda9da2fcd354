package io.libxac.structures;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Fifo;
import io.libxac.Heap;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.testing.Intruder;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A read of a heap or a queue is right, wherever in it another thread tries a change. */
class RacingReadsTest {
  private final Intruder intruder = new Intruder();
  private PlainFile file;
  private Memory memory;

  @BeforeEach
  void open(@TempDir Path folder) {
    file = PlainFile.open(folder.resolve("data"), 4096);
    memory = intruder.watch(Memory.class, file);
  }

  @AfterEach
  void close() {
    intruder.close();
    file.close();
  }

  @Test
  void aRootNeverGivesAnotherNamesAddress() {
    Heap heap = Heap.open(memory);
    intruder.atEveryCall(
        () -> {
          heap.setRoot("other", 0);
          heap.setRoot("mine", 16);
        },
        () -> assertThat(heap.root("mine")).isIn(16L, 0L),
        () -> {
          heap.setRoot("mine", 0);
          heap.setRoot("other", 32); // It takes the entry that has just been given up.
        });
  }

  @Test
  void aSoundHeapIsNeverCalledDamaged() {
    Heap heap = Heap.open(memory);
    Queue<Long> blocks = new ArrayDeque<>();
    intruder.atEveryCall(
        heap::verify,
        () -> {
          if (blocks.size() < 3) {
            blocks.add(heap.malloc(20_000));
          } else {
            blocks.forEach(heap::free);
            blocks.clear();
          }
        });
  }

  @Test
  void aQueuesCountIsOneThatItHasHad() {
    Fifo.append(memory, 0, new byte[9]);
    intruder.atEveryCall(
        () -> assertThat(Fifo.count(memory, 0)).isEqualTo(1), this::replaceTheMessage);
  }

  @Test
  void aPeekGivesAWholeMessage() {
    Fifo.append(memory, 0, new byte[9]);
    intruder.atEveryCall(
        () -> assertThat(Fifo.peek(memory, 0)).isEqualTo(new byte[9]), this::replaceTheMessage);
  }

  @Test
  void aSoundQueueIsNeverCalledDamaged() {
    Fifo.append(memory, 0, new byte[9]);
    intruder.atEveryCall(() -> Fifo.verify(memory, 0), this::replaceTheMessage);
  }

  /** Goes round the ring, so that the old message is overwritten. */
  private void replaceTheMessage() {
    byte[] ones = new byte[100_000];
    Arrays.fill(ones, (byte) 1);
    for (byte[] message : new byte[][] {ones, ones, ones, new byte[9]}) {
      Fifo.append(memory, 0, message);
      Fifo.poll(memory, 0);
    }
  }
}
