package io.libxac.bench.batch;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.Arrays;
import java.util.Locale;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What a benchmark's keys look like. */
public enum KeyShape {
  /** Consecutive numbers of 16 decimal digits, as in LevelDB's db_bench. */
  DIGITS,

  /** URLs of mixed length, made of invented words. A few hosts and words are very common. */
  URLS;

  private static final long SEED = 20_240_229;
  private static final int DIGIT_COUNT = 16;
  private static final int WORDS = 20_000;
  private static final int HOSTS = 2000;

  /** So many different keys, in order. */
  byte[][] sortedKeys(int count) {
    if (this == DIGITS) {
      return IntStream.range(0, count).mapToObj(KeyShape::digits).toArray(byte[][]::new);
    }
    Random random = new Random(SEED);
    String[] words = Stream.generate(() -> word(random)).limit(WORDS).toArray(String[]::new);
    return Stream.generate(() -> url(random, words))
        .distinct()
        .limit(count)
        .map(url -> url.getBytes(US_ASCII))
        .sorted(Arrays::compareUnsigned)
        .map(byte[]::clone) // Neighbours in the order become neighbours on the heap.
        .toArray(byte[][]::new);
  }

  private static byte[] digits(int number) {
    String text = Integer.toString(number);
    return ("0".repeat(DIGIT_COUNT - text.length()) + text).getBytes(US_ASCII);
  }

  private static String word(Random random) {
    StringBuilder word = new StringBuilder();
    for (int syllables = random.nextInt(1, 6); syllables > 0; syllables--) {
      word.append("bcdfghklmnprstvw".charAt(random.nextInt(16)));
      word.append("aeiou".charAt(random.nextInt(5)));
    }
    return word.toString();
  }

  private static String url(Random random, String[] words) {
    StringBuilder url = new StringBuilder("https://");
    url.append(words[skewed(random, HOSTS)]).append(".example");
    for (int steps = random.nextInt(1, 6); steps > 0; steps--) {
      url.append('/').append(words[skewed(random, WORDS)]);
    }
    return random.nextInt(4) == 0 ? url + "?id=" + random.nextInt(100_000) : url.toString();
  }

  /** A number below the bound, whose chance falls in proportion to its size. */
  private static int skewed(Random random, int bound) {
    return (int) Math.pow(bound, random.nextDouble()) - 1;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
