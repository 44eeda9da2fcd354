package io.libxac.fuzz;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/**
 * Valid bytes, and the way that an input damages them. The files are far larger than a fuzzer's
 * inputs and mostly zeros, so an input is a list of edits, aimed at the words that are in use.
 *
 * <p>An input's first byte picks the seed, and its second the operations. Each edit then has a byte
 * for its kind, two for its place, and its operand. Missing bytes count as zeros.
 */
final class Seed {
  /** Where the edits go. */
  interface Writer {
    void write(int offset, byte[] bytes);

    default void truncate(int length) {}
  }

  private static final int PAGE = 4096;
  private static final int MAX_EDITS = 16;

  final byte[] bytes;
  private final int[] words;
  private final int[] starts;

  /** For a file of pages. */
  Seed(byte[] bytes) {
    this(bytes, null);
  }

  /** Half of the edits fall soon after one of the starts, where the headers are. */
  Seed(byte[] bytes, int[] starts) {
    this.bytes = bytes;
    ByteBuffer buffer = wrap(bytes);
    words =
        IntStream.range(0, bytes.length / 8)
            .filter(i -> buffer.getLong(8 * i) != 0 || (i > 0 && buffer.getLong(8 * i - 8) != 0))
            .flatMap(i -> IntStream.of(8 * i, 8 * i + 4))
            .toArray();
    this.starts =
        starts != null ? starts : Arrays.stream(words).map(at -> at & -PAGE).distinct().toArray();
  }

  /** The files that {@link SeedWriter} made whose names start so, by the rest of their names. */
  static Map<String, byte[]> files(String prefix) throws IOException {
    Map<String, byte[]> files = new TreeMap<>();
    try (ZipInputStream zip =
        new ZipInputStream(Seed.class.getResourceAsStream("/fuzz/seeds.zip"))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        if (entry.getName().startsWith(prefix)) {
          files.put(entry.getName().substring(prefix.length()), zip.readAllBytes());
        }
      }
    }
    return files;
  }

  static List<Seed> all(String prefix) throws IOException {
    return files(prefix).values().stream().map(Seed::new).toList();
  }

  static List<byte[]> unedited(int seeds) {
    List<byte[]> inputs = new ArrayList<>();
    for (int seed = 0; seed < seeds; seed++) {
      inputs.add(new byte[] {(byte) seed, 0});
      // Edits that add zero. A fuzzer is slow to try inputs that are longer than its seeds.
      inputs.add(new byte[] {(byte) seed, 1, 7, 9, 0, 0, 23, 99, 0, 0, 7, 0, 3, 0, 23, 0, 1, 0});
    }
    return inputs;
  }

  static <T> T pick(List<T> seeds, byte[] input) {
    return seeds.get(input.length == 0 ? 0 : (input[0] & 0xFF) % seeds.size());
  }

  static int variant(byte[] input) {
    return input.length < 2 ? 0 : input[1] & 0xFF;
  }

  static ByteBuffer wrap(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  byte[] damaged(byte[] input) {
    byte[] copy = bytes.clone();
    int[] length = {copy.length};
    damage(
        input,
        new Writer() {
          @Override
          public void write(int offset, byte[] edit) {
            System.arraycopy(edit, 0, copy, offset, edit.length);
          }

          @Override
          public void truncate(int shorter) {
            length[0] = shorter;
          }
        });
    return length[0] == copy.length ? copy : Arrays.copyOf(copy, length[0]);
  }

  void damage(byte[] input, Writer writer) {
    ByteBuffer in = wrap(Arrays.copyOf(input, input.length + 16)).position(2);
    for (int n = 0; n < MAX_EDITS && in.position() < input.length; n++) {
      int kind = in.get() & 0xFF;
      int at = place(kind, in.getChar());
      int skew = kind >> 5 & 3;
      switch (kind & 15) {
        case 0, 1 -> put(writer, at + skew, 1, in.get());
        case 2 -> put(writer, at + (skew & 2), 2, in.getShort());
        case 3 -> put(writer, at, 4, in.getInt());
        case 4 -> put(writer, at & -8, 8, in.getLong());
        case 5 -> put(writer, at, 4, in.get());
        case 6 -> put(writer, at & -8, 8, in.get());
        case 7, 8 -> put(writer, at, 8, word(at) + ((long) in.get() << 4 * skew));
        case 9, 10 -> put(writer, at, 8, word(at) ^ 1L << in.get());
        case 11 -> put(writer, at & -8, 8, (1L << in.get()) - skew);
        case 12 -> put(writer, at, 4, word(place(kind, in.getChar())));
        case 13 -> put(writer, at & -8, 8, word(place(kind, in.getChar()) & -8));
        case 14 -> {
          int length = skew == 0 ? PAGE : 8 << skew;
          int from = place(kind, in.getChar()) & -length;
          write(writer, at & -length, Arrays.copyOfRange(bytes, from, from + length));
        }
        default -> writer.truncate(skew == 0 ? at & -PAGE : at);
      }
    }
  }

  private int place(int kind, int number) {
    int at =
        (kind & 16) == 0
            ? words[number % words.length]
            : starts[(number >> 5) % starts.length] + 4 * (number & 31);
    return Math.min(at, bytes.length - 1);
  }

  private long word(int at) {
    return wrap(Arrays.copyOfRange(bytes, at, at + 8)).getLong();
  }

  private void put(Writer writer, int at, int width, long value) {
    write(writer, at, Arrays.copyOf(wrap(new byte[8]).putLong(value).array(), width));
  }

  private void write(Writer writer, int at, byte[] edit) {
    if (at < bytes.length) {
      writer.write(at, Arrays.copyOf(edit, Math.min(edit.length, bytes.length - at)));
    }
  }
}
