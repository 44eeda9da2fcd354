package io.libxac.crashes;

import static io.libxac.fixtures.StoredBytes.CATALOG_COPY_BYTES;
import static io.libxac.fixtures.StoredBytes.RECORD_HEADER_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.files.StoreFolder;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.StoredBytes;
import io.libxac.os.Os;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Opening a crashed store, with a carry file and a log to replay, after something happened to it.
 */
class DamagedStoreTest {
  private static final Options OPTIONS = Ledger.options(Durability.DURABLE);
  private static final int SEGMENT_BYTES = 32 << 10;
  private static final int COMMITS = 3 * Ledger.CYCLE;

  @TempDir static Path originals;
  @TempDir Path folder;
  private Path root;
  private StoreFolder names;

  @BeforeAll
  static void crashAStore() throws IOException {
    crash(originals.resolve("live"), originals.resolve("crashed"), OPTIONS);
  }

  private static void crash(Path live, Path crashed, Options options) throws IOException {
    try (Store store = Store.open(Ledger.storeFolder(live), options)) {
      Ledger ledger = new Ledger(store, live);
      ledger.round(() -> ledger.commit(0));
      for (int i = 0; i < Ledger.CYCLE; i++) {
        ledger.commit(0);
      }
      FolderTrees.copy(live, crashed);
    }
  }

  @BeforeEach
  void copyIt() throws IOException {
    root = folder.toRealPath().resolve("root");
    FolderTrees.copy(originals.resolve("crashed"), root);
    names = new StoreFolder(Os.current(), Ledger.storeFolder(root));
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 12, 16, RECORD_HEADER_BYTES + 12, RECORD_HEADER_BYTES + 200})
  void aTornTailIsDropped(int byteOfLastRecord) throws IOException {
    List<Long> records = records();
    flipInLog(records.get(records.size() - 1) + byteOfLastRecord);
    assertRefused(names.control(), "give up the later commits"); // It knows that this was synced.
    Files.delete(names.control());
    assertOpensWith(root, COMMITS - 1);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 12, 16, RECORD_HEADER_BYTES + 12})
  void damageBeforeTheTailIsRefused(int byteOfRecord) throws IOException {
    List<Long> records = records();
    long record = records.get(records.size() - 2);
    flipInLog(record + byteOfRecord);
    assertRefused(names.segment(record / SEGMENT_BYTES), "damaged record");
  }

  @Test
  void aSegmentOfZerosBeforeTheTailIsRefused() throws IOException {
    Path segment = names.segment(records().get(0) / SEGMENT_BYTES);
    Files.write(segment, new byte[SEGMENT_BYTES]);
    assertRefused(segment, "damaged record");
  }

  @Test
  void eachNeededFileThatIsMissingOrShortenedIsRefused() throws IOException {
    List<Long> records = records();
    long first = records.get(0) / SEGMENT_BYTES;
    long last = records.get(records.size() - 1) / SEGMENT_BYTES;
    for (Path file :
        List.of(
            names.segment(first),
            names.segment(first + 1),
            names.segment(last),
            carry(),
            Ledger.file(root, Ledger.ACCOUNTS),
            Ledger.file(root, Ledger.GROWING))) {
      assertLossRefused(file);
    }
    assertOpensWith(root, COMMITS);
    assertLossRefused(Ledger.file(root, Ledger.GROWING));
  }

  private void assertLossRefused(Path file) throws IOException {
    byte[] whole = Files.readAllBytes(file);
    Files.write(file, Arrays.copyOf(whole, whole.length - 1));
    assertRefused(file, "shortened");
    Files.delete(file);
    assertRefused(file, "missing");
    Files.write(file, whole);
  }

  @Test
  void aDamagedCarryFileIsRefused() throws IOException {
    flip(carry(), 5000);
    assertRefused(carry(), "damaged");
  }

  @Test
  void aMissingCatalogueIsRefused() throws IOException {
    Files.delete(names.catalog());
    assertRefused(names.catalog(), "missing");
  }

  @ParameterizedTest
  @ValueSource(ints = {0, CATALOG_COPY_BYTES})
  void oneCopyOfTheCatalogueIsEnough(int damagedCopy) throws IOException {
    flip(names.catalog(), damagedCopy + StoredBytes.CATALOG_START_POSITION);
    assertOpensWith(root, COMMITS);
  }

  @Test
  void damageToBothCopiesIsRefused() throws IOException {
    flip(names.catalog(), 60);
    flip(names.catalog(), CATALOG_COPY_BYTES + 60);
    assertRefused(names.catalog(), "damaged");
  }

  @Test
  void anUnknownFormatVersionIsRefused() throws IOException {
    byte[] catalog = Files.readAllBytes(names.catalog());
    StoredBytes.wrap(catalog).putInt(StoredBytes.CATALOG_VERSION, 99);
    StoredBytes.sealCatalog(catalog);
    Files.write(names.catalog(), catalog);
    assertRefused(names.catalog(), "format version 99");
  }

  @Test
  void theControlFileAndThePoolAreNotNeeded() throws IOException {
    Files.write(names.control(), new byte[] {1, 2, 3});
    Files.delete(names.pool());
    assertOpensWith(root, COMMITS);
  }

  @Test
  void replayingTheLogOverRecoveredFilesChangesNothing() throws IOException {
    assertOpensWith(root, COMMITS);
    Files.move(names.path(), folder.resolve("recovered"));
    FolderTrees.copy(Ledger.storeFolder(originals.resolve("crashed")), names.path());
    assertRefused(Ledger.file(root, Ledger.ACCOUNTS), "differs at page 0");
    for (Path sums : names.allSums()) {
      Files.delete(sums);
    }
    assertOpensWith(root, COMMITS);
    assertOpensWith(root, COMMITS);
  }

  @ParameterizedTest
  @EnumSource
  void aMovedOrCopiedStoreOpensAndLeavesTheOriginalAlone(Durability level) throws IOException {
    Path crashed = folder.resolve("crashed");
    crash(folder.resolve("live"), crashed, Ledger.options(level));
    Map<Path, ByteBuffer> before = FolderTrees.read(crashed);
    FolderTrees.copy(crashed, folder.resolve("a copy"));
    assertOpensWith(folder.resolve("a copy"), COMMITS);
    assertThat(FolderTrees.read(crashed)).isEqualTo(before);
    assertOpensWith(Files.move(crashed, folder.resolve("moved")), COMMITS);
    assertOpensWith(Files.move(folder.resolve("moved"), folder.resolve("moved again")), COMMITS);
  }

  @Test
  void aFileThatAnotherStoreHasOpenIsNotRecoveredInto() throws IOException {
    try (Store other = Store.open(folder.resolve("other"))) {
      other.map(Ledger.file(root, Ledger.QUEUE), 0);
      Map<Path, ByteBuffer> before = FolderTrees.read(root);
      assertThatThrownBy(() -> Store.open(names.path(), OPTIONS))
          .hasMessageContaining("queue is in use by another store");
      assertThat(FolderTrees.read(root)).isEqualTo(before);
    }
    assertOpensWith(root, COMMITS);
  }

  private void assertRefused(Path file, String what) throws IOException {
    Map<Path, ByteBuffer> before = FolderTrees.read(root);
    assertThatThrownBy(() -> Store.open(names.path(), OPTIONS).close())
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(file.toString())
        .hasMessageContaining(what);
    assertThat(FolderTrees.read(root)).isEqualTo(before);
  }

  private static void assertOpensWith(Path root, long commits) {
    Store.open(Ledger.storeFolder(root), OPTIONS).close();
    long[] counts = Arrays.copyOf(new long[] {commits}, Ledger.WRITERS);
    new LedgerModel().checkFiles(root, new Promises.Bounds(counts, counts));
  }

  private Path carry() {
    return names.carry(names.carries().get(0));
  }

  /** The positions of the records that recovery will replay. */
  private List<Long> records() throws IOException {
    long start =
        StoredBytes.wrap(Files.readAllBytes(names.catalog()))
            .getLong(StoredBytes.CATALOG_START_POSITION);
    List<Long> segments = names.segments();
    byte[] log = new byte[(int) (segments.get(segments.size() - 1) + 1) * SEGMENT_BYTES];
    for (long number : segments) {
      ByteBuffer.wrap(log)
          .put((int) number * SEGMENT_BYTES, Files.readAllBytes(names.segment(number)));
    }
    return StoredBytes.records(log, (int) start).stream().map(Long::valueOf).toList();
  }

  private void flipInLog(long position) throws IOException {
    flip(names.segment(position / SEGMENT_BYTES), (int) (position % SEGMENT_BYTES));
  }

  private static void flip(Path file, int at) throws IOException {
    byte[] bytes = Files.readAllBytes(file);
    bytes[at] ^= 0x10;
    Files.write(file, bytes);
  }
}
