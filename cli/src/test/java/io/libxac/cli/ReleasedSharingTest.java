package io.libxac.cli;

import static io.libxac.Durability.NONDURABLE;
import static io.libxac.cli.Contents.ITEMS;
import static io.libxac.cli.ReleasedFormatsTest.assertWhole;
import static io.libxac.cli.ReleasedFormatsTest.assertWholeAndWritable;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.testing.Child;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A release and this code meet on one store. If their control files have the same version, they
 * must work together. Otherwise the second is refused, and changes nothing.
 */
@Release.Needed
@ParameterizedClass
@MethodSource(Release.ALL)
class ReleasedSharingTest {
  @TempDir static Path scratch;
  private static ReleasedProgram program;
  private static int releasedVersion;
  private static boolean shares;

  @Parameter Release release;
  @TempDir Path folder;

  @BeforeParameterizedClassInvocation
  static void compileAndCompareControlFiles(Release release) throws IOException {
    program = ReleasedProgram.compile(release, Contents.class, scratch);
    Path theirs = program.classes();
    ReleasedProgram.end(program.writeOnTheRelease(theirs, NONDURABLE), false);
    releasedVersion = controlVersion(theirs.resolve("store"));
    try (Store ours = Store.open(scratch.resolve("store"))) {
      shares = controlVersion(scratch.resolve("store")) == releasedVersion;
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "NONDURABLE"})
  void thisCodeComesWhileTheReleaseHasTheStoreOpen(Durability level) throws IOException {
    try (Child writer = program.writeOnTheRelease(folder, level)) {
      if (shares) {
        Contents contents = Contents.in(folder, level);
        try (Store store = contents.store()) {
          assertWhole(contents, ITEMS);
          addOneAndClose(writer);
          assertWhole(contents, ITEMS + 1);
        }
      } else {
        assertThisCodeIsRefused(level);
        addOneAndClose(writer);
      }
    }
    assertWholeAndWritable(folder, level, ITEMS + 1);
  }

  /** The writer here is also the proof that a program of the release runs without recompiling. */
  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "NONDURABLE"})
  void theReleaseComesWhileThisCodeHasTheStoreOpen(Durability level) throws IOException {
    try (Child writer = program.writeOnThisCode(folder, level)) {
      if (shares) {
        assertTheReleaseVerifies();
      } else {
        writer.signal("STOP"); // Its own background checkpoint would change the files.
        assertTheReleaseRefuses();
        writer.signal("CONT");
      }
      addOneAndClose(writer);
    }
    assertWholeAndWritable(folder, level, ITEMS + 1);
  }

  @Test
  void theReleaseLosesNothingFromThePoolOfThisCode() throws IOException {
    ReleasedProgram.end(program.writeOnThisCode(folder, NONDURABLE), false);
    if (shares) {
      assertTheReleaseVerifies();
    } else {
      assertTheReleaseRefuses();
    }
    assertWholeAndWritable(folder, NONDURABLE, ITEMS);
  }

  private void assertThisCodeIsRefused(Durability level) throws IOException {
    Map<Path, Long> before = Checksums.ofAllButTheControlFile(folder);
    assertThatThrownBy(() -> Contents.in(folder, level))
        .isExactlyInstanceOf(XacException.class)
        .hasMessageContainingAll(
            "another release of LIBXAC has the store " + store().toRealPath() + " open",
            "version " + releasedVersion,
            "close the store in every process of that release");
    Run.xac("stat", store()).failed(Main.FAILED, "another release of LIBXAC");
    assertThat(Checksums.ofAllButTheControlFile(folder)).isEqualTo(before);
  }

  private void assertTheReleaseVerifies() {
    try (Child old = program.xac("verify", store())) {
      assertThat(old.succeed()).anyMatch(line -> line.contains("btree"));
    }
  }

  private void assertTheReleaseRefuses() throws IOException {
    Map<Path, Long> before = Checksums.ofAllButTheControlFile(folder);
    try (Child old = program.xac("stat", store())) {
      assertThat(old.await("xac: ")).containsPattern("has format version|release of LIBXAC");
      assertThat(old.exitCode()).isIn(Main.DAMAGED, Main.FAILED);
    }
    assertThat(Checksums.ofAllButTheControlFile(folder)).isEqualTo(before);
  }

  private static int controlVersion(Path store) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(store.resolve("xac.control").toFile(), "r")) {
      file.seek(NewerReleaseTest.VERSION_OFFSET);
      return file.read();
    }
  }

  private static void addOneAndClose(Child writer) {
    writer.send("add");
    writer.await("added");
    ReleasedProgram.end(writer, true);
  }

  private Path store() {
    return folder.resolve("store");
  }
}
