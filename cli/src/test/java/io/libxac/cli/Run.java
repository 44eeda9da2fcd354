package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.Arrays;

/** One run of the command within this JVM. */
public record Run(int code, String out, String err) {
  static Run xac(Object... arguments) {
    return run(new byte[0], false, arguments);
  }

  static Run piped(String input, Object... arguments) {
    return run(input.getBytes(UTF_8), false, arguments);
  }

  public static Run run(byte[] input, boolean terminal, Object... arguments) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    Streams streams =
        new Streams(
            new ByteArrayInputStream(input), out, new PrintStream(err, true, UTF_8), terminal);
    int code =
        Main.run(streams, Arrays.stream(arguments).map(String::valueOf).toArray(String[]::new));
    return new Run(code, out.toString(UTF_8), err.toString(UTF_8));
  }

  /** The output of a run that must have gone well. */
  String ok() {
    assertThat(code).as(out + err).isZero();
    return out;
  }

  void failed(int expectedCode, String message) {
    assertThat(out + err).contains(message).doesNotContain("\tat ");
    assertThat(code).as(out + err).isEqualTo(expectedCode);
  }
}
