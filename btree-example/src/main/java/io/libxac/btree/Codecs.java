package io.libxac.btree;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * More codecs whose bytes sort as their values do. Bytes that no value encodes to get {@link
 * IllegalArgumentException}. Thread-safe.
 */
// These are not constants of Codec, because there they would hide names such as UUID inside every
// class that implements it.
public final class Codecs {
  private static final int NANOS_PER_SECOND = 1_000_000_000;

  /** Four bytes, big-endian with the sign bit flipped. */
  public static final Codec<Integer> INT =
      fixed(
          "an Integer",
          Integer.BYTES,
          (bytes, value) -> bytes.putInt(value ^ Integer.MIN_VALUE),
          bytes -> bytes.getInt() ^ Integer.MIN_VALUE);

  /** Eight bytes, in the order of {@link Double#compare}: -0.0 is below 0.0, and NaN is last. */
  public static final Codec<Double> DOUBLE =
      fixed(
          "a Double",
          Double.BYTES,
          (bytes, value) -> putLong(bytes, flipIfNegative(Double.doubleToLongBits(value))),
          bytes -> toDouble(flipIfNegative(getLong(bytes))));

  /** Sixteen bytes, in the order of {@link java.util.UUID#compareTo}, whose halves are signed. */
  public static final Codec<UUID> UUID =
      fixed(
          "a UUID",
          2 * Long.BYTES,
          (bytes, value) ->
              putLong(
                  putLong(bytes, value.getMostSignificantBits()), value.getLeastSignificantBits()),
          bytes -> new UUID(getLong(bytes), getLong(bytes)));

  /** Twelve bytes: the second as {@link Codec#LONG} has it, and then the nanosecond. */
  public static final Codec<Instant> INSTANT =
      fixed(
          "an Instant",
          Long.BYTES + Integer.BYTES,
          (bytes, value) -> putLong(bytes, value.getEpochSecond()).putInt(value.getNano()),
          bytes -> instant(getLong(bytes), bytes.getInt()));

  private Codecs() {}

  /**
   * Lists whose elements have these codecs, sorted by the first element, then the second, and so
   * on. A list may stop short. It then sorts just before all that start with it, so it serves as a
   * bound or as a prefix. A list that is too long gets {@link IllegalArgumentException}, and an
   * element of another type {@link ClassCastException}.
   */
  public static Codec<List<Object>> tuple(Codec<?>... elements) {
    return new TupleCodec(List.of(elements));
  }

  private static <T> Codec<T> fixed(
      String what, int length, BiConsumer<ByteBuffer, T> writer, Function<ByteBuffer, T> reader) {
    return Codec.of(
        value -> {
          ByteBuffer bytes = ByteBuffer.allocate(length);
          writer.accept(bytes, value);
          return bytes.array();
        },
        bytes -> {
          if (bytes.length != length) {
            throw new IllegalArgumentException(
                what + " takes " + length + " bytes, not " + bytes.length);
          }
          return reader.apply(ByteBuffer.wrap(bytes));
        });
  }

  private static ByteBuffer putLong(ByteBuffer bytes, long value) {
    return bytes.putLong(value ^ Long.MIN_VALUE);
  }

  private static long getLong(ByteBuffer bytes) {
    return bytes.getLong() ^ Long.MIN_VALUE;
  }

  /** Makes the bits of doubles sort as signed longs. It is its own inverse. */
  private static long flipIfNegative(long bits) {
    return bits < 0 ? bits ^ Long.MAX_VALUE : bits;
  }

  /** Every NaN is encoded alike, so the other bits that mean NaN are not an encoding. */
  private static double toDouble(long bits) {
    double value = Double.longBitsToDouble(bits);
    if (Double.doubleToLongBits(value) != bits) {
      throw new IllegalArgumentException("the bytes are not a Double");
    }
    return value;
  }

  private static Instant instant(long second, int nano) {
    if (nano < 0
        || nano >= NANOS_PER_SECOND
        || second < Instant.MIN.getEpochSecond()
        || second > Instant.MAX.getEpochSecond()) {
      throw new IllegalArgumentException("the bytes are not an Instant");
    }
    return Instant.ofEpochSecond(second, nano);
  }
}
