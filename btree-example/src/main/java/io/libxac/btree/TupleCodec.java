package io.libxac.btree;

import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * Each element's bytes are followed by a 0. Within them, 0 is written as 1 1 and 1 as 1 2. So an
 * element's end sorts below any byte, and one tuple is a prefix of another just when its bytes are.
 */
final class TupleCodec implements Codec<List<Object>> {
  private static final byte END = 0;
  private static final byte ESCAPE = 1;

  private final List<Codec<?>> codecs;

  TupleCodec(List<Codec<?>> codecs) {
    this.codecs = codecs;
  }

  @Override
  @SuppressWarnings("unchecked") // An element of another type fails to be cast in its codec.
  public byte[] encode(List<Object> tuple) {
    if (tuple.size() > codecs.size()) {
      throw new IllegalArgumentException(
          "the tuple has " + tuple.size() + " elements, and its codec takes " + codecs.size());
    }
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    for (int i = 0; i < tuple.size(); i++) {
      Object element = Objects.requireNonNull(tuple.get(i), "an element of the tuple");
      for (byte b : ((Codec<Object>) codecs.get(i)).encode(element)) {
        if (b == END || b == ESCAPE) {
          out.write(ESCAPE);
          out.write(b + 1);
        } else {
          out.write(b);
        }
      }
      out.write(END);
    }
    return out.toByteArray();
  }

  @Override
  public List<Object> decode(byte[] bytes) {
    if (bytes.length > 0 && bytes[bytes.length - 1] != END) {
      throw notATuple();
    }
    List<Object> tuple = new ArrayList<>(codecs.size());
    ByteArrayOutputStream element = new ByteArrayOutputStream();
    for (int at = 0; at < bytes.length; ) {
      byte b = bytes[at++];
      if (b == ESCAPE) {
        int escaped = bytes[at++] - 1;
        if (escaped != END && escaped != ESCAPE) {
          throw notATuple();
        }
        element.write(escaped);
      } else if (b != END) {
        element.write(b);
      } else if (tuple.size() < codecs.size()) {
        tuple.add(codecs.get(tuple.size()).decode(element.toByteArray()));
        element.reset();
      } else {
        throw notATuple();
      }
    }
    return List.copyOf(tuple);
  }

  private IllegalArgumentException notATuple() {
    return new IllegalArgumentException(
        "the bytes are not a tuple of up to " + codecs.size() + " elements");
  }
}
