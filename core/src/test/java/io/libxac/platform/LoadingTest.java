package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The library loads in a bare runtime, and each cause of a failed load has its own message. */
class LoadingTest {
  private static final List<String> CAUSES =
      List.of(
          "noexec",
          "read-only or full",
          "lacks a function",
          "another processor",
          "different builds",
          "denies native access",
          "module java.logging");

  @TempDir Path folder;

  @Test
  void worksWithoutFlightRecorderOrJmx() {
    for (int count : new int[] {2, 4}) { // The second run recovers from the first.
      try (Child child =
          Child.start(
              List.of("--limit-modules=java.base,java.logging"),
              SmallProgram.class,
              folder,
              "halt")) {
        assertThat(child.await("count")).isEqualTo("" + count);
        assertThat(child.await("bean")).contains("java.management");
        child.succeed();
      }
    }
  }

  @Test
  void aFailedLoadLeavesThePortablePlatform() throws IOException {
    assertPortable(
        withShim(bytes -> bytes.replace("xac_range_release", "xac_range_relaxed")),
        "different builds");
    assertPortable(java("--limit-modules=java.base"), "module java.logging");
    assertPortable(withClassPath(path -> path.replace("/jna-", "/no-jna-")), "JNA");
    assertPortable(java("-Dos.name=Mac OS X"), "Mac OS X");
  }

  private void assertPortable(List<String> command, String cause) {
    try (Child child = Child.run(command)) {
      assertThat(child.await("Exception in"))
          .contains("portable platform", "Transaction.memory", cause);
      assertThat(child.output())
          .filteredOn(line -> line.contains("LIBXAC is using its portable platform"))
          .singleElement()
          .asString()
          .contains(cause);
    }
  }

  @Test
  void theRuntimeLacksWhatJnaNeeds() {
    assertRefused(java("--limit-modules=java.base"), "module java.logging");
  }

  @Test
  void temporaryFolderCannotBeWritten() throws IOException {
    Path notAFolder = Files.createFile(folder.resolve("file"));
    assertRefused(java("-Djna.tmpdir=" + notAFolder), "read-only or full"); // As 0.1.0 had it.
  }

  @Test
  void temporaryFolderIsNoexec() throws IOException {
    assertRefused(withTemporaryFolder("noexec", "libxac.tmpdir"), "noexec");
  }

  @Test
  void temporaryFolderIsFull() throws IOException {
    assertRefused(withTemporaryFolder("size=16k", "libxac.tmpdir"), "read-only or full");
  }

  @Test
  void theCLibraryLacksAFunction() throws IOException {
    assertRefused(
        withShim(bytes -> bytes.replace("\0mprotect\0", "\0mprotekt\0")), "lacks a function");
  }

  @Test
  void theBuildHasFilteredTheLibraryAsText() throws IOException {
    assertRefused(
        withShim(
            bytes ->
                new String(
                    new String(bytes.getBytes(StandardCharsets.ISO_8859_1), StandardCharsets.UTF_8)
                        .getBytes(StandardCharsets.UTF_8),
                    StandardCharsets.ISO_8859_1)),
        "another processor");
  }

  @Test
  void theLibraryIsForAnotherProcessor() throws IOException {
    assertRefused(
        withShim(bytes -> bytes.substring(0, 18) + (char) 21 + bytes.substring(19)),
        "another processor");
  }

  @Test
  void theLibraryIsFromAnotherBuild() throws IOException {
    assertRefused(
        withShim(bytes -> bytes.replace("xac_range_release", "xac_range_relaxed")),
        "different builds");
  }

  @Test
  void usersCacheStandsInForANoexecTemporaryFolder() throws IOException {
    List<String> command = withTemporaryFolder("noexec", "java.io.tmpdir");
    command.add(1, "XDG_CACHE_HOME=" + folder.resolve("cache"));
    try (Child child = Child.run(command)) {
      assertThat(child.succeed()).contains("count 2");
    }
    assertThat(folder.resolve("cache/JNA/temp")).isEmptyDirectory();
  }

  @Test
  void nativeAccessIsDenied() {
    List<String> flags = List.of("--illegal-native-access=deny");
    assertRefused(
        Child.command(Jdks.JDK_25.home(), flags, SmallProgram.class, folder),
        "denies native access");
  }

  private List<String> java(String... more) {
    List<String> flags = new ArrayList<>(List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"));
    flags.addAll(List.of(more));
    return Child.command(Jdks.CURRENT.home(), flags, SmallProgram.class, folder);
  }

  private List<String> withTemporaryFolder(String options, String property) throws IOException {
    Path mounted = Files.createDirectory(folder.resolve("tmp"));
    String script = "mount -t tmpfs -o " + options + " none \"$0\" && exec \"$@\"";
    List<String> command =
        new ArrayList<>(
            List.of("env", "unshare", "--mount", "sh", "-c", script, mounted.toString()));
    try (Child trial = Child.run(command)) {
      assumeTrue(trial.exitCode() == 0, "cannot mount a folder");
    }
    command.addAll(java("-D" + property + "=" + mounted));
    return command;
  }

  private List<String> withClassPath(UnaryOperator<String> change) {
    List<String> command = java();
    int at = command.indexOf("-cp") + 1;
    command.set(at, change.apply(command.get(at)));
    return command;
  }

  /** Puts a changed library first on the class path. Each character stands for a byte. */
  private List<String> withShim(UnaryOperator<String> change) throws IOException {
    Path changed =
        Files.createDirectory(folder.resolve("linux-" + Tools.OWN)).resolve("libxacshim.so");
    String bytes = Files.readString(Tools.shim(Tools.OWN), StandardCharsets.ISO_8859_1);
    Files.writeString(changed, change.apply(bytes), StandardCharsets.ISO_8859_1);
    return withClassPath(path -> folder + File.pathSeparator + path);
  }

  private void assertRefused(List<String> command, String cause) {
    List<String> insisting = new ArrayList<>(command);
    insisting.add(command.indexOf("-cp"), "-Dlibxac.platform=linux");
    try (Child child = Child.run(insisting)) {
      for (String attempt : List.of("refused", "again")) {
        String message = child.await(attempt);
        assertThat(CAUSES).as(message).filteredOn(message::contains).containsExactly(cause);
      }
    }
    assertThat(folder.resolve("store")).doesNotExist();
  }
}
