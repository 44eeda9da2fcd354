package io.libxac.fuzz;

import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.btree.BTree;
import io.libxac.cobtree.CobTree;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;

/** A damaged tree of either kind. One that verifies must behave as a sorted map. */
final class TreeTarget implements Target {
  private static final int[] VALUE_BYTES = {0, 1, 8, 100, 900, 1900, 2100, 9000};
  private static final int OPERATIONS = 120;
  private static final int ARRAY_HEIGHTS_AT = 32;

  /** What both trees have. A size of -1 stands for any. */
  private record TreeFile(
      int keySize,
      int valueSize,
      UnaryOperator<byte[]> get,
      BiPredicate<byte[], ByteBuffer> getInto,
      BiConsumer<byte[], byte[]> put,
      Predicate<byte[]> remove,
      List<Consumer<BiPredicate<byte[], byte[]>>> scans,
      LongSupplier count,
      Runnable verify) {}

  private final Path path;
  private final List<Seed> seeds;
  private final Function<Memory, TreeFile> opener;
  private final List<List<byte[]>> seedKeys = new ArrayList<>();
  private final ByteBuffer buffer = ByteBuffer.allocate(1 << 20);

  private TreeTarget(Path folder, String name, Function<Memory, TreeFile> opener)
      throws IOException {
    this(folder.resolve(name), Seed.all(name + "/"), opener);
  }

  private TreeTarget(Path path, List<Seed> seeds, Function<Memory, TreeFile> opener)
      throws IOException {
    this.opener = opener;
    this.path = path;
    this.seeds = seeds;
    for (Seed seed : seeds) {
      List<byte[]> keys = new ArrayList<>();
      try (PlainFile file = PlainFile.open(Files.write(path, seed.bytes), 0)) {
        opener.apply(file).scans().get(0).accept((key, value) -> keys.add(key));
      }
      seedKeys.add(keys);
    }
  }

  static Target btree(Path folder) throws IOException {
    return new TreeTarget(
        folder,
        "btree",
        memory -> {
          BTree t = BTree.open(memory);
          List<Consumer<BiPredicate<byte[], byte[]>>> scans =
              List.of(v -> t.scan(null, null, v), v -> t.scanReverse(null, null, v));
          return new TreeFile(
              -1, -1, t::get, t::get, t::put, t::remove, scans, t::count, t::verify);
        });
  }

  static Target cobtree(Path folder) throws IOException {
    return new TreeTarget(folder, "cobtree", TreeTarget::openCobtree);
  }

  /**
   * Cache-oblivious trees whose arrays have two segments: one that has yet to be divided, and two
   * with directories and free arrays. They are made here, and are the same every time.
   */
  static Target dividedCobtree(Path folder) throws IOException {
    Path path = folder.resolve("arrays");
    List<Seed> seeds = new ArrayList<>();
    for (int entries : new int[] {200, 300, 1500}) {
      Files.deleteIfExists(path);
      try (PlainFile file = PlainFile.open(path, 0)) {
        CobTree tree = CobTree.open(file, 4, 2);
        for (int i = 0; i < entries; i++) {
          tree.put(ByteBuffer.allocate(4).putInt((i * 37 % entries) << 5).array(), new byte[2]);
          if (i == 199) {
            file.putInt(ARRAY_HEIGHTS_AT, 0x0101);
          }
        }
        for (int i = 0; entries > 200 && i < 100; i++) {
          tree.remove(ByteBuffer.allocate(4).putInt((50 + i) << 5).array());
        }
      }
      seeds.add(new Seed(Files.readAllBytes(path)));
    }
    return new TreeTarget(path, seeds, TreeTarget::openCobtree);
  }

  private static TreeFile openCobtree(Memory memory) {
    CobTree t = CobTree.open(memory);
    return new TreeFile(
        t.keySize(),
        t.valueSize(),
        t::get,
        t::get,
        t::put,
        t::remove,
        List.of(v -> t.scan(null, null, v)),
        t::count,
        t::verify);
  }

  @Override
  public List<byte[]> validInputs() {
    return Seed.unedited(seeds.size());
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    Files.delete(path);
    Files.write(path, Seed.pick(seeds, input).damaged(input));
    try (PlainFile file = PlainFile.open(path, 0)) {
      Trial trial = new Trial(file);
      List<TreeFile> opened = new ArrayList<>();
      if (!trial.step(() -> opened.add(opener.apply(file)))) {
        return false;
      }
      TreeFile tree = opened.get(0);
      trial.verify(tree.verify());
      TreeMap<byte[], byte[]> model = new TreeMap<>(Arrays::compareUnsigned);
      trial.step(() -> tree.scans().get(0).accept((key, value) -> model.put(key, value) == null));
      compare(trial, tree, model);
      change(trial, tree, model, Seed.pick(seedKeys, input), Seed.variant(input));
      compare(trial, tree, model);
      if (Seed.variant(input) % 2 == 1) {
        trial.step(() -> tree.scans().get(0).accept((key, value) -> tree.remove().test(key)));
        model.clear();
        compare(trial, tree, model);
      }
      return trial.finish(tree.verify());
    }
  }

  private static void compare(Trial trial, TreeFile tree, TreeMap<byte[], byte[]> model) {
    trial.step(() -> trial.expect(tree.count().getAsLong() == model.size(), "the count is wrong"));
    for (Consumer<BiPredicate<byte[], byte[]>> scan : tree.scans()) {
      int[] seen = {0};
      BiPredicate<byte[], byte[]> visitor =
          (key, value) -> {
            trial.expect(Arrays.equals(model.get(key), value), "a scan gives a wrong entry");
            return ++seen[0] > 0;
          };
      trial.step(() -> scan.accept(visitor));
      trial.expect(seen[0] == model.size(), "a scan misses entries");
    }
  }

  /** Works near a few of the seed's keys, so that nodes there split and merge. */
  private void change(
      Trial trial, TreeFile tree, TreeMap<byte[], byte[]> model, List<byte[]> keys, int variant) {
    Random random = new Random(variant * 0x9E3779B97F4A7C15L);
    int first = random.nextInt(keys.size());
    int spread = 1 << random.nextInt(9);
    int removals = random.nextInt(4);
    for (int i = 0; i < OPERATIONS; i++) {
      byte[] near = keys.get((first + random.nextInt(spread)) % keys.size());
      byte[] key = Arrays.copyOf(near, tree.keySize() < 0 ? near.length : tree.keySize());
      boolean removing = random.nextInt(3) < removals;
      if (!removing && random.nextInt(4) > 0 && key.length > 0) {
        key[key.length - 1] = (byte) random.nextInt();
      }
      int size = VALUE_BYTES[random.nextInt(VALUE_BYTES.length)];
      byte[] value = new byte[tree.valueSize() < 0 ? size : tree.valueSize()];
      Arrays.fill(value, (byte) i);
      byte[] old = removing ? model.remove(key) : model.put(key, value);
      trial.step(() -> trial.expect(Arrays.equals(tree.get().apply(key), old), "get is wrong"));
      trial.step(
          () ->
              trial.expect(
                  tree.getInto().test(key, buffer.clear()) == (old != null), "get is wrong"));
      if (removing) {
        trial.step(() -> trial.expect(tree.remove().test(key) == (old != null), "remove is wrong"));
      } else {
        trial.step(() -> tree.put().accept(key, value));
      }
    }
  }
}
