package io.libxac.architecture;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictPolicy;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Holds the C headers to the Java constants. */
class LayoutTest {
  private static final String OWNERS =
      "control.Layout control.Slots control.Claims control.VersionTable control.FileTable control.RecentPages files.Pages workspace.PageSet";
  private static final Path C = Path.of("../native-shim/src/main/c");

  @Test
  void everyConstantHasItsJavaValue() throws Exception {
    Map<String, String> java = new HashMap<>();
    for (String name : OWNERS.split(" ")) {
      for (Field field : Class.forName("io.libxac." + name).getDeclaredFields()) {
        if (Modifier.isStatic(field.getModifiers())) {
          field.setAccessible(true);
          // A name that two classes give different values matches nothing.
          java.merge(
              field.getName(),
              String.valueOf(field.get(null)),
              (a, b) -> a.equals(b) ? a : a + " or " + b);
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

  /**
   * The C compiler is asked for each offset. A field of the struct with no constant in the class
   * fails, and so does a constant with no field. Java has no use for pointers.
   */
  @ParameterizedTest
  @EnumSource
  void everyFieldOfASharedStructHasItsJavaOffset(Struct struct, @TempDir Path folder)
      throws Exception {
    String type = "struct " + struct.name().toLowerCase(Locale.ROOT);
    String header = Files.readString(C.resolve("window.h")).replaceAll("(?s)/\\*.*?\\*/", "");
    int start = header.indexOf(type + " {");
    List<String> fields =
        Pattern.compile("(?<![*\\w])(\\w+)(\\[\\w+])?[,;]")
            .matcher(header.substring(start, header.indexOf("};", start)))
            .results()
            .map(match -> match.group(1))
            .toList();
    Map<String, Integer> java = ints(struct.reader, true);
    java.remove("BYTES");
    assertThat(fields.stream().map(field -> field.toUpperCase(Locale.ROOT)))
        .containsExactlyInAnyOrderElementsOf(java.keySet());
    List<String> claims = new ArrayList<>();
    for (String field : fields) {
      claims.add(
          "offsetof(%s, %s) == %d"
              .formatted(type, field, java.get(field.toUpperCase(Locale.ROOT))));
    }
    claims.add(
        "offsetof(%1$s, %2$s) + sizeof ((%1$s *)0)->%2$s == %3$d"
            .formatted(type, fields.get(fields.size() - 1), struct.bytesInJava()));
    Path source = folder.resolve("claims.c");
    Files.writeString(
        source,
        claims.stream()
            .map(claim -> "_Static_assert(%1$s, \"%1$s\");\n".formatted(claim))
            .collect(Collectors.joining("", "#include <stddef.h>\n#include \"window.h\"\n", "")));
    String compile = "${CC:-cc} -fsyntax-only -I \"$0\" \"$1\"";
    try (Child compiler =
        Child.run(List.of("sh", "-c", compile, C.toString(), source.toString()))) {
      compiler.succeed();
    }
  }

  /** The structs of window.h that Java reads in place. */
  enum Struct {
    THREAD_STATE("ThreadState"),
    MISUSE("Problems");

    final String reader;

    Struct(String reader) {
      this.reader = reader;
    }

    int bytesInJava() throws ReflectiveOperationException {
      if (this == THREAD_STATE) {
        return ints(reader, true).get("BYTES");
      }
      Field buffer = Class.forName("io.libxac.windows." + reader).getDeclaredField("MISUSE");
      buffer.setAccessible(true);
      return ((ByteBuffer) buffer.get(null)).capacity();
    }
  }

  /** Java sees memory of C's only through {@code Shim.wrap}, so a new struct shows up here. */
  @Test
  void everyClassThatReadsMemoryOfCIsCovered() throws IOException {
    List<String> readers = new ArrayList<>();
    for (Path root : List.of(Path.of("src/main/java"), C.resolveSibling("java"))) {
      try (Stream<Path> files = Files.walk(root)) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          String name = file.getFileName().toString().replace(".java", "");
          Pattern.compile("Shim(\\.|::)wrap")
              .matcher(Files.readString(file))
              .results()
              .forEach(use -> readers.add(name));
        }
      }
    }
    Stream<String> withoutFields =
        Stream.of(
            "AddressRange", "Linux", "LinuxFile", "LinuxMapping"); // Plain bytes, and one int.
    assertThat(readers)
        .containsExactlyInAnyOrderElementsOf(
            Stream.concat(withoutFields, Stream.of(Struct.values()).map(struct -> struct.reader))
                .toList());
  }

  /** An offset or a stride that is written as a number escapes the comparison with Java. */
  @Test
  void everyPlaceInASharedTableHasAName() throws IOException {
    Pattern address = Pattern.compile("\\b(control|recent|entry|entries|version|bucket) \\+[^;]*");
    List<String> addresses = new ArrayList<>();
    try (Stream<Path> files = Files.list(C)) {
      for (Path file : files.toList()) {
        address
            .matcher(Files.readString(file))
            .results()
            .forEach(use -> addresses.add(use.group()));
      }
    }
    assertThat(addresses)
        .hasSizeGreaterThan(10)
        .noneMatch(Pattern.compile("\\+ \\d|\\* \\d").asPredicate());
  }

  /** Java takes the structs of Linux apart by position. */
  @Test
  void everyPartOfAFilesStatusIsInItsPlace(@TempDir Path folder) throws IOException {
    Path file = Files.write(folder.resolve("file"), new byte[12_345]);
    Map<String, Object> unix = Files.readAttributes(file, "unix:*");
    Os.current();
    assertThat(Os.current().statusOf(file))
        .isEqualTo(
            new Descriptor.Status(
                12_345,
                (long) unix.get("dev"),
                (long) unix.get("ino"),
                true,
                Long.parseLong(LoopDisk.shell("stat -f -c %t \"$1\"", file).succeed().get(0), 16),
                Files.getLastModifiedTime(file).to(TimeUnit.NANOSECONDS),
                new Ownership(
                    (int) unix.get("uid"), (int) unix.get("gid"), (int) unix.get("mode") & 0777),
                512 * Long.parseLong(LoopDisk.shell("stat -c %b \"$1\"", file).succeed().get(0))));
  }

  /** The int constants of a class in the package windows: the private ones, or else the rest. */
  private static Map<String, Integer> ints(String owner, boolean hidden)
      throws ReflectiveOperationException {
    Map<String, Integer> values = new HashMap<>();
    for (Field field : Class.forName("io.libxac.windows." + owner).getDeclaredFields()) {
      int modifiers = field.getModifiers();
      if (field.getType() == int.class
          && Modifier.isStatic(modifiers)
          && Modifier.isPrivate(modifiers) == hidden) {
        field.setAccessible(true);
        values.put(field.getName(), field.getInt(null));
      }
    }
    return values;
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
    String problems = header.substring(header.indexOf("NO_PROBLEM"), header.indexOf("};"));
    assertThat(
            Pattern.compile("(\\w+) = (-?\\d+),")
                .matcher(problems)
                .results()
                .collect(
                    Collectors.toMap(
                        match -> match.group(1), match -> Integer.valueOf(match.group(2)))))
        .hasSizeGreaterThan(5)
        .isEqualTo(ints("Problems", false));
    assertThat(header)
        .contains("MAX_RANGES = " + ints("AddressRanges", false).get("MAX_RANGES") + ",");
    assertThat(header)
        .contains(
            "enum resource { "
                + Arrays.stream(Class.forName("io.libxac.windows.Budget").getEnumConstants())
                    .map(Object::toString)
                    .collect(Collectors.joining(", "))
                + ",");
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
