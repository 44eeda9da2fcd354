package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Internals;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.StoredBytes;
import io.libxac.testing.FolderTrees;
import io.libxac.workspace.FileSizes;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A commit that a fault of the library's own has made unsound never reaches the log. */
class CommitCheckTest extends StoreFixture {
  private static final int SIZE = 2 * PAGE + 100;

  @ParameterizedTest
  @ValueSource(longs = {SIZE - 4, SIZE + 4, 3 * PAGE, 1L << 29})
  void writePastTheEndIsRefusedAndTheStoreStillRecovers(long offset) throws Exception {
    open(Options.defaults(), SIZE);
    put(SIZE - 8, 7);
    try (Transaction tx = store.begin()) {
      FileSizes sizes = Internals.workspace(tx).sizes();
      Field cache = FileSizes.class.getDeclaredField("seen");
      cache.setAccessible(true);
      long[] seen = (long[]) cache.get(sizes);
      seen[0] = 1L << 30;
      tx.memory(file).putLong(0, 1);
      tx.memory(file).putLong(offset, -1);
      seen[0] = 0;
      assertThatThrownBy(tx::commit)
          .isInstanceOf(XacException.class)
          .hasMessageContaining("not sound");
    }
    put(8, 2);
    Path crashed = folder.resolveSibling(folder.getFileName() + "-crashed");
    FolderTrees.copy(folder, crashed);
    Path copy = Files.move(crashed, folder.resolve("crashed"));
    Store.attach(copy.resolve("store")).close();
    ByteBuffer bytes = StoredBytes.wrap(Files.readAllBytes(copy.resolve("data")));
    assertThat(List.of(bytes.getLong(0), bytes.getLong(8), bytes.getLong(SIZE - 8)))
        .containsExactly(0L, 2L, 7L);
    assertThat(bytes.capacity()).isEqualTo(SIZE);
  }
}
