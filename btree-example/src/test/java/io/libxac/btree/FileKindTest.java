package io.libxac.btree;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.PlainFile;
import io.libxac.Store;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class FileKindTest {
  @TempDir Path folder;

  private static Object open(FileKind kind, Store store, Path path) {
    return switch (kind) {
      case BTREE -> BTreeMap.open(store, path);
      case QUEUE -> CommitQueue.open(store, path);
      case PATH_STORE -> PathStore.open(store, path);
    };
  }

  private Path create(FileKind kind) {
    Path path = folder.resolve(kind.name());
    try (Store store = Fixtures.open(folder)) {
      open(kind, store, path);
    }
    return path;
  }

  @ParameterizedTest
  @EnumSource
  void aClosedFileIsKnownAndVerifiedWithoutAStore(FileKind kind) throws Exception {
    Files.write(folder.resolve(kind.name()), new byte[5000]);
    try (PlainFile file = PlainFile.open(create(kind), 0)) {
      assertThat(FileKind.of(file)).contains(kind);
      kind.verify(file);
      file.putInt(8, 99);
      assertThatThrownBy(() -> kind.verify(file))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining("format version 99");
    }
  }

  @ParameterizedTest
  @EnumSource
  void anyOtherFileIsRefusedAndLeftUntouched(FileKind kind) throws Exception {
    byte[] lateData = new byte[20_000];
    lateData[19_999] = 1;
    List<Path> others = new ArrayList<>();
    others.add(Files.writeString(folder.resolve("short"), "hi"));
    others.add(Files.write(folder.resolve("late"), lateData));
    others.add(create(FileKind.values()[(kind.ordinal() + 1) % FileKind.values().length]));
    for (Path path : others) {
      byte[] before = Files.readAllBytes(path);
      try (Store store = Fixtures.open(folder)) {
        assertThatThrownBy(() -> open(kind, store, path))
            .isInstanceOf(CorruptStoreException.class)
            .hasMessageContaining(path.getFileName() + " is not a " + kind.description());
      }
      assertThat(Files.readAllBytes(path)).isEqualTo(before);
    }
  }
}
