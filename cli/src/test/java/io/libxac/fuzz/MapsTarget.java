package io.libxac.fuzz;

import io.libxac.PlainFile;
import io.libxac.btree.BTree;
import io.libxac.btree.Cursor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;

/** A damaged file of named B+-trees, under cursors, loads, removals of ranges and drops. */
final class MapsTarget implements Target {
  private static final int KEYS = 60;

  private final Path path;
  private final Seed seed;

  MapsTarget(Path folder) throws IOException {
    path = folder.resolve("maps");
    try (PlainFile file = PlainFile.open(path, 0)) {
      BTree tree = BTree.open(file);
      tree.load(entries(0, 3).entrySet());
      for (String name : List.of("dropped", "é", "other")) {
        tree.named(name).load(entries(0, KEYS).entrySet());
      }
      tree.named("empty");
      tree.drop("dropped");
    }
    seed = new Seed(Files.readAllBytes(path));
  }

  /** Long keys make a tree of three levels out of few entries. */
  private static byte[] key(int number) {
    byte[] key = new byte[700];
    key[key.length - 1] = (byte) number;
    return key;
  }

  private static NavigableMap<byte[], byte[]> entries(int from, int to) {
    NavigableMap<byte[], byte[]> entries = new TreeMap<>(Arrays::compareUnsigned);
    for (int i = from; i < to; i++) {
      entries.put(key(i), new byte[i % 19 == 2 ? 5000 : i]);
    }
    return entries;
  }

  @Override
  public List<byte[]> validInputs() {
    return Seed.unedited(1);
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    Files.delete(path);
    Files.write(path, seed.damaged(input));
    try (PlainFile file = PlainFile.open(path, 0)) {
      Trial trial = new Trial(file);
      List<String> names = new ArrayList<>();
      if (!trial.step(() -> BTree.open(file))) {
        return false;
      }
      BTree tree = BTree.open(file);
      trial.verify(tree::verify);
      trial.step(() -> names.addAll(tree.names()));
      names.add("new");
      Random random = new Random(Seed.variant(input) * 0x9E3779B97F4A7C15L);
      for (String name : names) {
        trial.step(() -> exercise(trial, tree, name, random));
        if (random.nextBoolean()) {
          trial.step(() -> trial.expect(tree.drop(name), "a map cannot be dropped"));
        }
      }
      return trial.finish(tree::verify);
    }
  }

  private static void exercise(Trial trial, BTree file, String name, Random random) {
    try {
      BTree tree = file.named(name);
      NavigableMap<byte[], byte[]> model = new TreeMap<>(Arrays::compareUnsigned);
      tree.scan(null, null, (key, value) -> model.put(key, value) == null);
      int from = random.nextInt(KEYS);
      int to = from + random.nextInt(KEYS);
      Map<byte[], byte[]> range = model.subMap(key(from), key(to));
      trial.expect(tree.removeRange(key(from), key(to)) == range.size(), "a range is miscounted");
      range.clear();
      tree.load(entries(to, to + 20).entrySet());
      model.putAll(entries(to, to + 20));
      Cursor cursor = tree.cursor(null, null);
      while (cursor.previous()) {
        byte[] expected = model.remove(cursor.copyKey());
        boolean same =
            expected != null
                && cursor.value().size() == expected.length
                && cursor.value().compare(0, expected, 0, expected.length) == 0;
        trial.expect(same, "a cursor gives a wrong entry");
      }
      trial.expect(model.isEmpty(), "a cursor misses entries");
    } catch (IllegalStateException e) {
      // Damage to the index of names looks the same as a drop.
      Trial.require(!trial.isSound() && e.getMessage().contains("no map named"), e.toString());
    }
  }
}
