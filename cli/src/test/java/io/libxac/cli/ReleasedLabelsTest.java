package io.libxac.cli;

import static io.libxac.cli.Contents.btreeBytes;
import static io.libxac.cli.Contents.key;
import static io.libxac.cli.Contents.value;
import static io.libxac.cli.Labels.ITEMS;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.Store;
import io.libxac.TransactionId;
import io.libxac.Verification;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** The named maps, identifiers and checksums that a release stored mean the same to this code. */
@Release.Needed
@ParameterizedClass
@MethodSource(Release.SINCE_0_2_0)
class ReleasedLabelsTest {
  private static final int DAMAGED_PAGE = Labels.PLAIN_PAGES - 1;

  @TempDir static Path classes;
  private static ReleasedProgram program;

  @Parameter Release release;
  @TempDir Path folder;

  @BeforeParameterizedClassInvocation
  static void compile(Release release) {
    program = ReleasedProgram.compile(release, Labels.class, classes);
  }

  /** The page is damaged before this code sees it, so only the release's checksum can tell. */
  @ParameterizedTest
  @CsvSource({
    "DURABLE, true",
    "DURABLE, false",
    "DEFERRED, true",
    "DEFERRED, false",
    "NONDURABLE, true",
    "NONDURABLE, false"
  })
  void allIsFoundAndSoIsADamagedPage(Durability level, boolean closed) throws IOException {
    ReleasedProgram.end(program.writeOnTheRelease(folder, level), closed);
    Path plain = folder.resolve("plain").toRealPath();
    damage(plain);
    try (Store store = Labels.open(folder, level)) {
      assertThatThrownBy(() -> store.verify(store.map(plain, 0)))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContainingAll(plain.toString(), "page " + DAMAGED_PAGE);
      assertThat(store.verify(store.map(folder.resolve("labels"), 0)))
          .isEqualTo(new Verification(0, 0));
    }
    assertWholeAndWritable(level);
  }

  @Test
  void theWriterRunsOnThisCodeWithoutRecompiling() {
    ReleasedProgram.end(program.writeOnThisCode(folder, Durability.DEFERRED), false);
    assertWholeAndWritable(Durability.DEFERRED);
  }

  private void assertWholeAndWritable(Durability level) {
    try (Store store = Labels.open(folder, level)) {
      Labels labels = Labels.in(store, folder);
      TransactionId running = id(labels, "running", 0);
      assertThat(store.isAborted(running)).isTrue();
      labels.tree().drop("running");
      assertWhole(labels, ITEMS);
      labels.add(ITEMS);
      assertThat(store.isDone(running)).isFalse();
    }
    try (Store store = Labels.open(folder, level)) {
      assertWhole(Labels.in(store, folder), ITEMS + 1);
    }
  }

  static void assertWhole(Labels labels, int items) {
    Store store = labels.store();
    assertThat(labels.tree().names())
        .containsExactly("abandoned", "child", "done", "données", "last " + (items - 1), "undone");
    assertThat(labels.tree().count())
        .isEqualTo(labels.tree().named("données").count())
        .isEqualTo(items);
    for (int item = 0; item < items; item++) {
      assertThat(labels.tree().named("données").get(key(item)))
          .isEqualTo(value(item, btreeBytes(item)));
      TransactionId done = id(labels, "done", item);
      TransactionId child = id(labels, "child", item);
      assertThat(TransactionId.parse(new String(labels.tree().get(key(item)), UTF_8)))
          .isEqualTo(done);
      assertThat(store.isDone(done)).as("done").isTrue();
      assertThat(store.isDone(child) && child.isDescendantOf(done)).as("child").isTrue();
      assertThat(store.isAborted(id(labels, "undone", item))).as("undone").isTrue();
      assertThat(store.isAborted(id(labels, "abandoned", item))).as("abandoned").isTrue();
      if (item > 0) {
        TransactionId earlier = id(labels, "done", item - 1);
        assertThat(store.isSerializedBefore(earlier, done)).isTrue();
        assertThat(store.isSerializedBefore(done, earlier)).isFalse();
      }
    }
    labels.tree().verify();
  }

  private static TransactionId id(Labels labels, String map, int item) {
    return TransactionId.fromBytes(labels.tree().named(map).get(key(item)));
  }

  /** As a disk does it, with no change to the file's time. */
  private static void damage(Path file) throws IOException {
    FileTime time = Files.getLastModifiedTime(file);
    try (RandomAccessFile bytes = new RandomAccessFile(file.toFile(), "rw")) {
      bytes.seek(DAMAGED_PAGE * 4096L);
      bytes.write(6);
    }
    Files.setLastModifiedTime(file, time);
  }
}
