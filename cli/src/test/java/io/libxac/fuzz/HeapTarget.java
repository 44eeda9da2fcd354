package io.libxac.fuzz;

import io.libxac.Heap;
import io.libxac.PlainFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** A damaged heap, whose block headers are sealed again. One that verifies must not overlap. */
final class HeapTarget implements Target {
  private static final int FIRST_BLOCK = 35 * 4096;
  private static final int HEADER = 16;
  private static final int USED = 1;
  private static final int CHUNK = 2;
  private static final int END = 3;
  private static final int[] SIZES = {0, 16, 40, 100, 1000, 16_000, 17_000, 70_000};
  private static final int OPERATIONS = 60;

  private final Path path;
  private final Seed seed;
  private final int[] headers;

  HeapTarget(Path folder) throws IOException {
    path = folder.resolve("heap");
    byte[] bytes = Seed.files("heap").get("");
    ByteBuffer valid = Seed.wrap(bytes);
    headers =
        IntStream.iterate(FIRST_BLOCK, at -> at < bytes.length, at -> at + HEADER)
            .filter(at -> valid.getLong(at + 8) == seal(at, valid.getLong(at)))
            .toArray();
    seed = new Seed(bytes);
  }

  private static long seal(long offset, long word) {
    long mixed = (offset * 0x9E3779B97F4A7C15L ^ word) * 0xBF58476D1CE4E5B9L;
    return mixed ^ mixed >>> 32;
  }

  @Override
  public List<byte[]> validInputs() {
    return Seed.unedited(1);
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    ByteBuffer bytes = Seed.wrap(seed.damaged(input));
    for (int at : headers) {
      if (at + HEADER <= bytes.limit()) {
        bytes.putLong(at + 8, seal(at, bytes.getLong(at)));
      }
    }
    Files.deleteIfExists(path);
    try (PlainFile file = PlainFile.open(Files.write(path, bytes.array()), 0)) {
      Trial trial = new Trial(file);
      if (!trial.step(() -> Heap.open(file))) {
        return false;
      }
      Heap heap = Heap.open(file);
      trial.verify(heap::verify);
      TreeMap<Long, Long> used = new TreeMap<>();
      if (bytes.limit() > FIRST_BLOCK) {
        findUsed(trial.isSound() ? bytes : Seed.wrap(seed.bytes), FIRST_BLOCK, used);
      }
      Random random = new Random(Seed.variant(input) * 0x9E3779B97F4A7C15L);
      for (int i = 0; i < OPERATIONS; i++) {
        if (used.isEmpty() || random.nextBoolean()) {
          int size = SIZES[random.nextInt(SIZES.length)];
          trial.step(() -> add(trial, used, heap.malloc(size), size));
        } else {
          long address = new ArrayList<>(used.keySet()).get(random.nextInt(used.size()));
          used.remove(address);
          trial.step(() -> free(trial, heap, address));
        }
      }
      for (String name : List.of("first", "new")) {
        trial.step(() -> heap.setRoot(name, 160));
        trial.step(() -> trial.expect(heap.root(name) == 160, "a root was not set"));
        trial.step(() -> heap.setRoot(name, 0));
        trial.step(() -> trial.expect(heap.root(name) == 0, "a root was not removed"));
      }
      return trial.finish(heap::verify);
    }
  }

  /** The addresses and lengths of the allocated blocks of a valid heap. */
  private static void findUsed(ByteBuffer bytes, int start, Map<Long, Long> used) {
    for (int at = start; (bytes.getLong(at) & 3) != END; at += bytes.getInt(at) & -HEADER) {
      if ((bytes.getLong(at) & 3) == USED) {
        used.put((long) at + HEADER, (long) (bytes.getInt(at) & -HEADER) - HEADER);
      } else if ((bytes.getLong(at) & 3) == CHUNK) {
        findUsed(bytes, at + HEADER, used);
      }
    }
  }

  private static void add(Trial trial, TreeMap<Long, Long> used, long address, long size) {
    Map.Entry<Long, Long> below = used.floorEntry(address + size);
    trial.expect(below == null || below.getKey() + below.getValue() < address, "blocks overlap");
    used.put(address, size);
  }

  private static void free(Trial trial, Heap heap, long address) {
    try {
      heap.free(address);
    } catch (IllegalArgumentException e) {
      // A damaged header cannot be told from a wrong address.
      Trial.require(e.getMessage().startsWith("no allocated block"), e.toString());
      trial.expect(false, e.getMessage());
    }
  }
}
