package io.libxac.sharing;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The address of a shared structure as a MemorySegment, which JDK 17 cannot compile. */
class SegmentTest {
  @Test
  void reachesPastTwoGibibytes(@TempDir Path folder) throws IOException {
    Path source =
        Files.writeString(
            folder.resolve("Segments.java"),
            """
        import io.libxac.*;
        import java.lang.foreign.*;
        import java.nio.file.Path;

        void main(String[] a) {
          try (Store store = Store.open(Path.of(a[0], "store"))) {
            MappedFile file = store.map(Path.of(a[0], "data"), 5L << 30);
            Shared<MemorySegment> shared = store.share(file, Sharing.of(
                region -> MemorySegment.ofAddress(region.address()).reinterpret(region.size())));
            shared.run(all -> all.set(ValueLayout.JAVA_LONG, 4L << 30, 7));
            try {
              shared.run(all -> {
                all.set(ValueLayout.JAVA_LONG, 4L << 30, 8);
                throw new ArithmeticException();
              });
            } catch (ArithmeticException rolledBack) {
              long mapped = shared.query(all -> all.get(ValueLayout.JAVA_LONG, 4L << 30));
              System.out.println(mapped + " " + store.read(file, memory -> memory.getLong(4L << 30)));
            }
          }
        }
        """);
    String java = Jdks.JDK_25.home().resolve("bin/java").toString();
    List<String> command =
        List.of(
            java,
            "--enable-native-access=ALL-UNNAMED",
            "-cp",
            System.getProperty("java.class.path"),
            source.toString(),
            folder.toString());
    assertThat(Child.run(command).succeed()).contains("7 7");
  }
}
