package io.libxac.architecture;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictPolicy;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Holds the C headers to the Java constants. */
class LayoutTest {
  private static final String OWNERS =
      "control.Layout control.Slots control.VersionTable control.FileTable control.RecentPages files.Pages workspace.PageSet";
  private static final Path C = Path.of("../native-shim/src/main/c");

  @Test
  void everyConstantHasItsJavaValue() throws Exception {
    Map<String, String> java = new HashMap<>();
    for (String name : OWNERS.split(" ")) {
      for (Field field : Class.forName("io.libxac." + name).getDeclaredFields()) {
        if (Modifier.isStatic(field.getModifiers())) {
          field.setAccessible(true);
          java.put(field.getName(), String.valueOf(field.get(null)));
        }
      }
    }
    Map<String, String> c =
        Pattern.compile("#define XAC_(\\w+) (.+)")
            .matcher(Files.readString(C.resolve("layout.h")))
            .results()
            .collect(Collectors.toMap(match -> match.group(1), match -> match.group(2)));
    assertThat(c).hasSizeGreaterThan(20);
    assertThat(java).containsAllEntriesOf(c);
  }

  /** The compiler keeps other packages out. Within the package, each field has one user. */
  @Test
  void everyFieldOfTheControlFileHasOneOwner() throws IOException {
    Map<String, Set<Path>> users = new HashMap<>();
    try (Stream<Path> files = Files.list(Path.of("src/main/java/io/libxac/control"))) {
      for (Path file : files.toList()) {
        Pattern.compile("Layout\\.([A-Z_]+)")
            .matcher(Files.readString(file))
            .results()
            .forEach(use -> users.computeIfAbsent(use.group(1), k -> new HashSet<>()).add(file));
      }
    }
    assertThat(users)
        .hasSizeGreaterThan(40)
        .allSatisfy((field, files) -> assertThat(files).as(field).hasSize(1));
  }

  @Test
  void windowsHaveTheSameProblemsAndModesOnBothSides() throws Exception {
    String header = Files.readString(C.resolve("window.h"));
    int problems = 0;
    for (Field field : Class.forName("io.libxac.windows.Problems").getDeclaredFields()) {
      if (field.getType() == int.class && !Modifier.isPrivate(field.getModifiers())) {
        field.setAccessible(true);
        assertThat(header).contains(field.getName() + " = " + field.get(null) + ",");
        problems++;
      }
    }
    assertThat(problems).isGreaterThan(5);
    assertThat(header)
        .containsSubsequence(
            Arrays.stream(Class.forName("io.libxac.windows.Attachment$Mode").getEnumConstants())
                .map(mode -> "\n  " + mode + ",")
                .toList());
  }

  @Test
  void policiesAreInOneOrder() throws IOException {
    String names = Arrays.toString(ConflictPolicy.values()).replace("[", "{ ").replace("]", " }");
    assertThat(Files.readString(C.resolve("transaction.h"))).contains("enum policy " + names);
  }
}
