package io.libxac.btree;

import java.nio.ByteBuffer;
import java.util.function.Function;

/**
 * Turns keys or values into bytes and back, for {@link BTreeMap#asMap}. Keys sort as their
 * encodings do, as unsigned bytes. A codec must be thread-safe, and encode equal things alike.
 * {@link Codecs} has more of them.
 *
 * @param <T> what is encoded
 */
public interface Codec<T> {
  /**
   * UTF-8, which sorts by code point. A string with an unpaired surrogate, or bytes that are not
   * UTF-8, get {@link IllegalArgumentException}.
   */
  Codec<String> STRING = of(Utf8::encode, Utf8::decode);

  /**
   * Eight bytes, big-endian with the sign bit flipped, which sorts by value. Any other length gets
   * {@link IllegalArgumentException}.
   */
  Codec<Long> LONG =
      of(
          value -> ByteBuffer.allocate(Long.BYTES).putLong(value ^ Long.MIN_VALUE).array(),
          bytes -> {
            if (bytes.length != Long.BYTES) {
              throw new IllegalArgumentException("a Long takes 8 bytes, not " + bytes.length);
            }
            return ByteBuffer.wrap(bytes).getLong() ^ Long.MIN_VALUE;
          });

  /** The bytes themselves. */
  Codec<byte[]> BYTES = of(bytes -> bytes.clone(), bytes -> bytes);

  /** The bytes for a value, in an array that will not change afterwards. */
  byte[] encode(T value);

  /** The value for some bytes. It may keep the array. */
  T decode(byte[] bytes);

  /** A codec made of two functions. */
  static <T> Codec<T> of(Function<T, byte[]> encoder, Function<byte[], T> decoder) {
    return new Codec<>() {
      @Override
      public byte[] encode(T value) {
        return encoder.apply(value);
      }

      @Override
      public T decode(byte[] bytes) {
        return decoder.apply(bytes);
      }
    };
  }
}
