package io.libxac.cli;

import static io.libxac.Durability.NONDURABLE;
import static io.libxac.cli.Contents.ITEMS;
import static io.libxac.cli.ReleasedFormatsTest.assertWholeAndWritable;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.testing.Child;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A later release is imitated by raising the version in the control file of a real process. */
class NewerReleaseTest {
  static final int VERSION_OFFSET = 6;

  @TempDir Path folder;

  @Test
  void itsOpenStoreIsRefused() throws IOException {
    try (Child writer = Child.start(Contents.class, folder, NONDURABLE)) {
      writer.await("written");
      int version = raiseControlByte(VERSION_OFFSET);
      assertThatThrownBy(() -> Store.attach(store()))
          .isExactlyInstanceOf(XacException.class)
          .hasMessageContainingAll("another release of LIBXAC has the store", "version " + version);
    }
  }

  @Test
  void itsCrashedPoolIsRefusedByNameAndKept() throws IOException {
    crash();
    byte[] whole = Files.readAllBytes(control());
    int version = raiseControlByte(VERSION_OFFSET);
    assertRefusedAsNewer(version);
    // Its layout may be smaller than ours.
    Files.write(control(), Arrays.copyOf(Files.readAllBytes(control()), Long.BYTES));
    assertRefusedAsNewer(version);
    Files.write(control(), whole);
    assertWholeAndWritable(folder, NONDURABLE, ITEMS);
  }

  @Test
  void damageIsNotTakenForIt() throws IOException {
    crash();
    raiseControlByte(VERSION_OFFSET);
    raiseControlByte(VERSION_OFFSET - 1);
    assertThatThrownBy(() -> Store.open(store()))
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining("is suspect");
  }

  private void assertRefusedAsNewer(int version) throws IOException {
    Map<Path, Long> before = Checksums.of(folder);
    for (boolean accepted : new boolean[] {false, true}) {
      Options options = Options.defaults().withSuspectDataAccepted(accepted);
      assertThatThrownBy(() -> Store.open(store(), options))
          .isExactlyInstanceOf(XacException.class)
          .hasMessageContainingAll("a newer release of LIBXAC", "version " + version)
          .hasMessageNotContaining("suspect");
    }
    assertThat(Checksums.of(folder)).isEqualTo(before);
  }

  private void crash() {
    try (Child writer = Child.start(Contents.class, folder, NONDURABLE)) {
      writer.await("written");
    }
  }

  private int raiseControlByte(int offset) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(control().toFile(), "rw")) {
      file.seek(offset);
      int value = file.read() + 1;
      file.seek(offset);
      file.write(value);
      return value;
    }
  }

  private Path store() {
    return folder.resolve("store");
  }

  private Path control() {
    return store().resolve("xac.control");
  }
}
