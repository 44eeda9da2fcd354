package io.libxac.structures;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Heap;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.StoreFullException;
import io.libxac.heap.HeapBlocks;
import io.libxac.heap.HeapLayout;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The heap as a serial structure, on a plain file. */
class HeapTest {
  @TempDir Path directory;
  private PlainFile memory;
  private Heap heap;

  @BeforeEach
  void open() {
    memory = PlainFile.open(directory.resolve("heap"), 0);
    heap = Heap.open(memory);
  }

  @AfterEach
  void close() {
    memory.close();
  }

  @Test
  void randomBlocksNeverOverlap() {
    HeapModel model = new HeapModel(new Random(Seeds.next("HeapTest.random")));
    for (int round = 0; round < 200; round++) {
      model.mutate(memory, 100, round % 50 < 30 ? 0.7 : 0.2);
      heap.verify();
    }
    model.check(memory);
  }

  @Test
  void smallBlocksOnceFreedServeALargeOne() {
    List<Long> addresses = allocate(20_000, 200);
    long size = memory.size();
    addresses.forEach(heap::free);
    heap.malloc(20_000 * 200);
    assertThat(memory.size()).isEqualTo(size);
    heap.verify();
  }

  @Test
  void holesLeftInOneArenaAreReusedThroughAnother() throws InterruptedException {
    List<Long> addresses = allocate(8_000, 1000);
    long size = memory.size();
    for (int i = 0; i < addresses.size(); i += 2) {
      heap.free(addresses.get(i));
    }
    List<Long> again = new ArrayList<>();
    Thread other = new Thread(() -> again.addAll(allocate(3_700, 1000)));
    other.start();
    other.join();
    assertThat(again).hasSize(3_700);
    assertThat(memory.size()).isEqualTo(size);
    heap.verify();
  }

  @Test
  void aBadFreeIsRejectedAndChangesNothing() throws IOException {
    List<Long> small = allocate(4, 100);
    long large = heap.malloc(100_000);
    small.subList(0, 3).forEach(heap::free);
    heap.free(large);
    byte[] before = Files.readAllBytes(directory.resolve("heap"));
    long live = small.get(3);
    long chunk = small.get(0) - HeapBlocks.HEADER_BYTES;
    for (long address :
        new long[] {
          small.get(0), small.get(1), large, chunk, live + 16, live + 1, 8, -16, Long.MIN_VALUE
        }) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> heap.free(address))
          .withMessageContaining("address " + address);
    }
    heap.free(0);
    assertThat(directory.resolve("heap")).hasBinaryContent(before);
  }

  @Test
  void impossibleLengthsAreRefused() {
    assertThatIllegalArgumentException().isThrownBy(() -> heap.malloc(-1));
    for (long length : new long[] {Memory.MAX_SIZE, Long.MAX_VALUE}) {
      assertThatThrownBy(() -> heap.malloc(length)).isInstanceOf(StoreFullException.class);
    }
    assertThat(heap.malloc(0)).isNotEqualTo(heap.malloc(0));
    heap.verify();
  }

  @Test
  void rootsSurviveReopeningAndHaveLimits() {
    for (int i = 1; i <= 64; i++) {
      heap.setRoot("é" + i, i);
    }
    assertThatThrownBy(() -> heap.setRoot("more", 1)).hasMessageContaining("64 roots");
    heap.setRoot("é1", 0);
    heap.setRoot("x".repeat(55), 99);
    close();
    open();
    assertThat(heap.root("é1")).isZero();
    assertThat(heap.root("é10")).isEqualTo(10);
    assertThat(heap.root("x".repeat(55))).isEqualTo(99);
    for (String name : List.of("", "x".repeat(56), "\ud800")) {
      assertThatIllegalArgumentException().isThrownBy(() -> heap.root(name));
    }
    heap.verify();
  }

  @Test
  void anotherKindOfFileIsLeftUntouched() throws IOException {
    byte[] content = new byte[10_000];
    content[9_999] = 1;
    Path path = Files.write(directory.resolve("other"), content);
    try (PlainFile other = PlainFile.open(path, 0)) {
      assertThatThrownBy(() -> Heap.open(other))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining("not a heap");
    }
    assertThat(path).hasBinaryContent(content);
    memory.putLong(HeapLayout.VERSION_AT, 2);
    assertThatThrownBy(() -> Heap.open(memory)).hasMessageContaining("format version 2");
  }

  @Test
  void anOverrunIsNoticed() {
    long first = allocate(2, 64).get(0);
    memory.putByte(first + 64, (byte) 0xff);
    assertThatThrownBy(heap::verify).isInstanceOf(CorruptStoreException.class);
    assertThatThrownBy(() -> heap.free(first)).isInstanceOf(CorruptStoreException.class);
  }

  @Test
  void aWriteAfterFreeDoesNotSpread() {
    List<Long> addresses = allocate(3, 64);
    heap.free(addresses.get(1));
    memory.putLong(addresses.get(1), addresses.get(2) - HeapBlocks.HEADER_BYTES);
    assertThatThrownBy(heap::verify).isInstanceOf(CorruptStoreException.class);
    assertThatThrownBy(() -> heap.malloc(64)).isInstanceOf(CorruptStoreException.class);
  }

  private List<Long> allocate(int count, int lengthBytes) {
    List<Long> addresses = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      addresses.add(heap.malloc(lengthBytes));
    }
    return addresses;
  }
}
