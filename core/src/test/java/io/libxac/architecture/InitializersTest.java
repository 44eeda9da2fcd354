package io.libxac.architecture;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.Field;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class InitializersTest {
  @Test
  void listsEveryClassWithAStaticInitializer() throws Exception {
    Path root = Path.of("target/classes/io/libxac");
    List<String> found = new ArrayList<>();
    try (Stream<Path> files = Files.walk(root)) {
      for (Path file : files.filter(Files::isRegularFile).toList()) {
        if (Files.readString(file, StandardCharsets.ISO_8859_1).contains("<clinit>")) {
          found.add(root.relativize(file).toString().replace(".class", "").replace('/', '.'));
        }
      }
    }
    Field list = Class.forName("io.libxac.assembly.Initializers").getDeclaredField("OWN");
    list.setAccessible(true);
    assertThat(list.get(null).toString().trim().split("\\s+"))
        .containsExactlyInAnyOrderElementsOf(found);
  }
}
