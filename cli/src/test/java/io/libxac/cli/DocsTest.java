package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.testing.Child;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Every whole program in the docs is compiled and run, and prints what its page says. */
class DocsTest {
  private static final Path ROOT = Path.of("..");
  private static final String CLASS_PATH = System.getProperty("java.class.path");

  /** A program says what it prints in a comment, or in the page's next text block. */
  private static final Pattern OUTPUT =
      Pattern.compile("(?s)(?:// prints |```text\n)(.*?)(?:\n```|\n *}\n)");

  @TempDir Path folder;

  record Program(String name, String source, List<String> output) {
    @Override
    public String toString() {
      return name;
    }
  }

  private static List<Path> pages() throws IOException {
    try (Stream<Path> docs = Files.list(ROOT.resolve("docs"))) {
      return Stream.concat(Stream.of(ROOT.resolve("README.md")), docs.sorted())
          .filter(page -> page.toString().endsWith(".md"))
          .toList();
    }
  }

  static List<Program> programs() throws IOException {
    List<Program> programs = new ArrayList<>();
    for (Path page : pages()) {
      String text = Files.readString(page);
      Matcher block = Pattern.compile("(?s)```java\n(.*?)```").matcher(text);
      while (block.find()) {
        Matcher name = Pattern.compile("public (?:final )?class (\\w+)").matcher(block.group(1));
        Matcher output = OUTPUT.matcher(text);
        if (name.find()) {
          assertThat(output.find(block.start())).as("%s says what it prints", page).isTrue();
          programs.add(
              new Program(name.group(1), block.group(1), output.group(1).lines().toList()));
        }
      }
    }
    assertThat(programs).hasSizeGreaterThanOrEqualTo(6);
    return programs;
  }

  @ParameterizedTest
  @MethodSource("programs")
  void runsOnTheClassPath(Program program) throws IOException {
    compile("-cp", CLASS_PATH, write(program.name(), program.source()));
    assertRuns(program, "-cp", "classes" + File.pathSeparator + CLASS_PATH, program.name());
  }

  /** With nothing but the library and Agrona. */
  @Test
  void theReadmesRunsOnTheModulePath() throws IOException {
    Program program = programs().get(0);
    String modules =
        Arrays.stream(CLASS_PATH.split(File.pathSeparator))
            .filter(
                entry ->
                    entry.matches(
                        ".*/(core|native-shim)/target/.*|.*/(libxac-core|libxac-native-shim|agrona|jna)-[^/]*"))
            .collect(Collectors.joining(File.pathSeparator));
    compile(
        "-p",
        modules,
        write("module-info", "module app { requires io.libxac; }"),
        write(program.name(), "package app;" + program.source()));
    assertRuns(
        program, "-p", "classes" + File.pathSeparator + modules, "-m", "app/app." + program.name());
  }

  @Test
  void everyLinkLeadsSomewhere() throws IOException {
    for (Path page : pages()) {
      Matcher link =
          Pattern.compile("]\\(([\\w./-]*)(?:#([\\w-]+))?\\)").matcher(Files.readString(page));
      while (link.find()) {
        Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
        assertThat(target).exists();
        if (link.group(2) != null) {
          assertThat(anchors(target)).as(page + ": " + link.group()).contains(link.group(2));
        }
      }
    }
  }

  private static Stream<String> anchors(Path page) throws IOException {
    return Files.readAllLines(page).stream()
        .filter(line -> line.startsWith("#"))
        .map(
            line ->
                line.replaceAll("^#+ |[^\\w -]", "").replace(' ', '-').toLowerCase(Locale.ROOT));
  }

  @Test
  void everyClassThatTheDesignNamesExists() throws IOException {
    String source;
    try (Stream<Path> files = Files.walk(ROOT)) {
      source =
          files
              .filter(file -> file.toString().matches(".*/src/.*\\.java"))
              .map(file -> file.getFileName().toString())
              .collect(Collectors.joining(" ", " ", ""));
    }
    assertThat(
            Pattern.compile("`([A-Z][a-z]\\w+)[`.]")
                .matcher(Files.readString(ROOT.resolve("docs/design.md")))
                .results()
                .map(name -> name.group(1)))
        .hasSizeGreaterThan(50)
        .filteredOn(name -> !name.endsWith("Error") && !source.contains(" " + name + ".java"))
        .isEmpty();
  }

  private String write(String name, String source) throws IOException {
    return Files.writeString(folder.resolve(name + ".java"), source).toString();
  }

  private void compile(String... arguments) {
    List<String> all =
        new ArrayList<>(List.of("-proc:none", "-d", folder.resolve("classes").toString()));
    all.addAll(List.of(arguments));
    assertThat(
            ToolProvider.getSystemJavaCompiler().run(null, null, null, all.toArray(String[]::new)))
        .isZero();
  }

  private void assertRuns(Program program, String... arguments) {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    List<String> command =
        new ArrayList<>(List.of("env", "-C", folder.toString(), java, "-XX:TieredStopAtLevel=1"));
    Pattern.compile("// Run with (--\\S+)")
        .matcher(program.source())
        .results()
        .forEach(flag -> command.add(flag.group(1)));
    command.addAll(List.of(arguments));
    command.add(folder.toString());
    try (Child child = Child.run(command)) {
      assertThat(child.succeed())
          .filteredOn(line -> !line.isEmpty() && !line.matches("(WARNING:|\\[main] INFO) .*"))
          .isEqualTo(program.output());
    }
  }
}
