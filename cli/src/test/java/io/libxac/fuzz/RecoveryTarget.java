package io.libxac.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32C;

/**
 * A crashed store with one part damaged, and its checksums made right again. It is refused and left
 * as it was, or else it opens and keeps the commits that follow, through a crash and a close.
 */
final class RecoveryTarget implements Target {
  enum Part {
    LOG,
    CARRY,
    CATALOG
  }

  static final Options OPTIONS = Options.defaults().withCheckpointLogBytes(64 << 10);

  private static final String CATALOG = "store/xac.catalog";
  private static final int COPY_BYTES = 64 << 10;
  private static final int FIXED_BYTES = 92;
  private static final int UNSEALED = 255;

  private final Path root;
  private final Part part;
  private final Map<String, byte[]> crashed = Seed.files("crashed/");
  private final List<String> names;
  private final int[] records;
  private final Seed seed;

  RecoveryTarget(Path folder, Part part) throws IOException {
    this.part = part;
    root = folder.resolve("crashed");
    String prefix = "store/xac." + part.name().toLowerCase(Locale.ROOT);
    names = crashed.keySet().stream().filter(name -> name.startsWith(prefix)).toList();
    ByteBuffer joined = ByteBuffer.allocate(names.size() * crashed.get(names.get(0)).length);
    names.forEach(name -> joined.put(crashed.get(name)));
    byte[] bytes = joined.array();
    if (part == Part.CATALOG) {
      records = new int[] {0};
      seed = new Seed(Arrays.copyOf(bytes, 512), records);
    } else {
      records = records(Seed.wrap(bytes));
      seed = new Seed(bytes, records);
    }
  }

  private static int[] records(ByteBuffer bytes) {
    List<Integer> starts = new ArrayList<>();
    long salt = bytes.getLong(0);
    for (int at = 0;
        at < bytes.limit() && bytes.getLong(at) == salt + at;
        at += (length(bytes, at) + 7) & -8) {
      starts.add(at);
    }
    return starts.stream().mapToInt(at -> at).toArray();
  }

  private static int length(ByteBuffer bytes, int record) {
    return bytes.getInt(record + 12) & Integer.MAX_VALUE;
  }

  @Override
  public List<byte[]> validInputs() {
    return Seed.unedited(1);
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    Map<String, byte[]> files = new TreeMap<>(crashed);
    byte[] damaged = seed.damaged(input);
    boolean seal = Seed.variant(input) != UNSEALED;
    if (part == Part.CATALOG) {
      ByteBuffer both = Seed.wrap(Arrays.copyOf(damaged, 2 * COPY_BYTES));
      if (!staysInside(both)) {
        return false;
      }
      if (seal) {
        both.putInt(12, checksum(both, 16, both.getInt(16)));
      }
      files.put(CATALOG, both.put(COPY_BYTES, both.array(), 0, COPY_BYTES).array());
    } else {
      ByteBuffer bytes = Seed.wrap(Arrays.copyOf(damaged, seed.bytes.length));
      for (int i = 0; seal && i < records.length; i++) {
        int at = records[i];
        if (i > 0) {
          bytes.putInt(at + 24, bytes.getInt(records[i - 1] + 8));
        }
        bytes.putInt(at + 8, checksum(bytes, at + 12, (long) at + length(bytes, at)));
      }
      int each = seed.bytes.length / names.size();
      for (int i = 0; i < names.size(); i++) {
        int end = Math.max(i * each, Math.min(damaged.length, (i + 1) * each));
        files.put(names.get(i), Arrays.copyOfRange(bytes.array(), i * each, end));
      }
    }
    return recover(files);
  }

  /** Recovery writes the files that a catalogue names, so they must all be this target's own. */
  private static boolean staysInside(ByteBuffer catalog) {
    int at = FIXED_BYTES;
    for (int left = catalog.getInt(at - 4); left > 0 && at + 10 <= COPY_BYTES; left--) {
      int length = Math.min(catalog.getChar(at + 8), COPY_BYTES - at - 10);
      String path = new String(catalog.array(), at + 10, length, ISO_8859_1);
      if (path.startsWith("/") || path.indexOf("..", path.startsWith("../") ? 1 : 0) >= 0) {
        return false;
      }
      at += 10 + length;
    }
    return true;
  }

  private static int checksum(ByteBuffer bytes, int from, long to) {
    CRC32C crc = new CRC32C();
    crc.update(bytes.array(), from, (int) Math.max(0, Math.min(to, bytes.limit()) - from));
    return (int) crc.getValue();
  }

  private boolean recover(Map<String, byte[]> files) throws IOException {
    FolderTrees.delete(root);
    Path folder = Files.createDirectories(root.resolve("store"));
    for (Map.Entry<String, byte[]> file : files.entrySet()) {
      Files.write(root.resolve(file.getKey()), file.getValue());
    }
    Store store;
    try {
      store = Store.open(folder, OPTIONS);
    } catch (CorruptStoreException refusal) {
      Trial.require(refusal.getMessage().contains("/"), "no file is named: " + refusal);
      for (Map.Entry<String, byte[]> file : files.entrySet()) {
        byte[] now = Files.readAllBytes(root.resolve(file.getKey()));
        Trial.require(Arrays.equals(now, file.getValue()), "a refusal changed " + file.getKey());
      }
      return false;
    }
    Map<Path, byte[]> crash = new TreeMap<>();
    try (store) {
      Trial.require(
          store.files().stream().distinct().count() == store.files().size(),
          "one file is in the store twice");
      for (int round = 0; round < 3; round++) {
        store.run(tx -> mapped(store).forEach(file -> tx.memory(file).putLong(0, 42)));
        store.run(tx -> mapped(store).forEach(file -> tx.memory(file).addLong(0, 1)));
      }
      for (Path file : FolderTrees.files(folder)) {
        if (file.getFileName().toString().matches("xac\\.(catalog|log\\..*)")) {
          crash.put(file, Files.readAllBytes(file));
        }
      }
    }
    // The log is replayed over zeros, as if none of those commits had reached the data files.
    for (Map.Entry<Path, byte[]> file : crash.entrySet()) {
      Files.write(file.getKey(), file.getValue());
    }
    for (Path file : FolderTrees.files(folder)) {
      if (file.getFileName().toString().startsWith("xac.sums.")) {
        Files.delete(file); // They would show that these are not the files that the log is for.
      }
    }
    for (String name : SeedWriter.DATA_FILES) {
      Files.write(root.resolve(name), new byte[8], StandardOpenOption.WRITE);
    }
    try (Store again = Store.open(folder, OPTIONS)) {
      for (MappedFile file : mapped(again)) {
        Trial.require(again.read(file, memory -> memory.getLong(0)) == 43, "a commit was lost");
      }
    }
    return true;
  }

  private static List<MappedFile> mapped(Store store) {
    return store.files().stream().map(file -> store.map(file, 0)).toList();
  }
}
