package io.libxac.btree;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertEquals;

import io.libxac.testing.Seeds;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

class CodecsTest {
  private static final HexFormat HEX = HexFormat.of();
  private static final Codec<List<Object>> PAIR = Codecs.tuple(Codec.STRING, Codecs.INT);

  private final Random random = new Random(Seeds.next("CodecsTest"));

  private static <T> void check(
      Codec<T> codec, Comparator<T> order, List<T> edges, Supplier<T> any) {
    List<T> values = new ArrayList<>(edges);
    while (values.size() < 150) {
      values.add(any.get());
    }
    for (T a : values) {
      assertEquals(a, codec.decode(codec.encode(a)));
      for (T b : values) {
        int found = Arrays.compareUnsigned(codec.encode(a), codec.encode(b));
        assertEquals(
            Integer.signum(order.compare(a, b)), Integer.signum(found), () -> a + " and " + b);
      }
    }
  }

  @Test
  void bytesSortAsTheirValuesDo() {
    check(
        Codecs.INT,
        Integer::compare,
        List.of(Integer.MIN_VALUE, -1, 0, Integer.MAX_VALUE),
        random::nextInt);
    check(
        Codecs.DOUBLE,
        Double::compare,
        List.of(-1 / 0.0, -0.0, 0.0, Double.MIN_VALUE, 1 / 0.0, Double.longBitsToDouble(-1)),
        () -> Double.longBitsToDouble(random.nextLong()));
    check(
        Codecs.UUID,
        UUID::compareTo,
        List.of(),
        () -> new UUID(random.nextInt(5) - 2, random.nextLong()));
    check(
        Codecs.INSTANT,
        Instant::compareTo,
        List.of(Instant.MIN, Instant.MAX),
        () -> Instant.ofEpochSecond(random.nextInt(5) - 2, random.nextInt()));
  }

  @Test
  void tuplesSortByEachElementInTurn() {
    Comparator<List<Object>> order =
        Comparator.<List<Object>, String>comparing(t -> t.isEmpty() ? "" : "+" + t.get(0))
            .thenComparing(List::size)
            .thenComparing(t -> t.size() < 2 ? 0 : (Integer) t.get(1));
    check(
        PAIR,
        order,
        List.of(List.of()),
        () -> {
          String text = "";
          for (int i = random.nextInt(3); i > 0; i--) {
            text += (char) random.nextInt(3);
          }
          return List.<Object>of(text, random.nextInt(5) - 2).subList(0, 1 + random.nextInt(2));
        });
  }

  /** Stored keys depend on these. */
  @Test
  void encodingsAreAsDocumented() {
    assertThat(HEX.formatHex(Codecs.DOUBLE.encode(-2.0))).isEqualTo("3fffffffffffffff");
    assertThat(HEX.formatHex(Codecs.UUID.encode(new UUID(1, -1))))
        .isEqualTo("80000000000000017fffffffffffffff");
    assertThat(HEX.formatHex(Codecs.INSTANT.encode(Instant.ofEpochSecond(1, 2))))
        .isEqualTo("800000000000000100000002");
    assertThat(HEX.formatHex(PAIR.encode(List.of("a", 258)))).isEqualTo("610080010101020200");
  }

  @Test
  void whatDoesNotFitIsRefused() {
    assertThatThrownBy(() -> Codecs.INT.decode(new byte[8]))
        .hasMessage("an Integer takes 4 bytes, not 8");
    assertThatIllegalArgumentException().isThrownBy(() -> Codecs.INSTANT.decode(new byte[12]));
    assertThatThrownBy(() -> PAIR.encode(List.of("a", 1, 2))).hasMessageContaining("3 elements");
    assertThatThrownBy(() -> PAIR.encode(List.of("a", 1L))).isInstanceOf(ClassCastException.class);
    for (String bytes : List.of("61", "0100", "010300", "61006100", "00020202020000")) {
      assertThatIllegalArgumentException().isThrownBy(() -> PAIR.decode(HEX.parseHex(bytes)));
    }
  }
}
