package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.files.StoreFolder;
import io.libxac.fixtures.CrashState;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.StoredBytes;
import io.libxac.os.SystemException;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.lifecycle.BeforeContainer;
import net.jqwik.api.statistics.Statistics;

/** Recovery from a crashed store whose log, carry file or catalogue has had bytes changed. */
class MutatedBytesTest {
  private static final int COMMITS = 3 * Ledger.CYCLE;
  private static final int SEGMENT_BYTES = 32 << 10;

  private static CrashState crashed;

  enum Target {
    LOG,
    CARRY,
    CATALOG
  }

  /** Puts the low {@code width} bytes of a value at an offset in one record, or copy. */
  record Edit(int record, int offset, int width, long value) {}

  @BeforeContainer
  static void crashAStore() throws IOException {
    Path root = Files.createTempDirectory("mutated").toRealPath();
    SimulatedDisk disk = SimulatedDisk.underStore(0);
    try (Store store =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DURABLE), disk)) {
      Ledger ledger = new Ledger(store, root);
      ledger.round(() -> ledger.commit(0));
      for (int i = 0; i < Ledger.CYCLE; i++) {
        ledger.commit(0);
      }
      long[] most = ledger.counts();
      crashed =
          new CrashState(disk.afterPowerCut(), root, new Promises.Bounds(most, most), "a cut");
    } finally {
      FolderTrees.delete(root);
    }
  }

  @Provide
  Arbitrary<List<Edit>> edits() {
    Arbitrary<Integer> offsets =
        Arbitraries.oneOf(
            Arbitraries.integers().between(0, 24).map(field -> 4 * field),
            Arbitraries.integers().between(0, 160),
            Arbitraries.integers().between(0, 1 << 16));
    Arbitrary<Long> values =
        Arbitraries.oneOf(
            Arbitraries.longs(),
            Arbitraries.integers().between(0, 63).map(bit -> 1L << bit),
            Arbitraries.integers().between(0, 63).map(bit -> (1L << bit) - 1));
    return Combinators.combine(
            Arbitraries.integers().between(0, 63), offsets, Arbitraries.of(1, 2, 4, 8), values)
        .as(Edit::new)
        .list()
        .ofMinSize(1)
        .ofMaxSize(3)
        .withoutEdgeCases();
  }

  /** Damage to the log's end looks like a torn tail: at most one commit for each edit. */
  @Property(tries = 500)
  void damageIsRefusedOrHarmless(@ForAll Target target, @ForAll("edits") List<Edit> edits) {
    SimulatedDisk disk = mutate(target, edits, false);
    long[] least = new long[Ledger.WRITERS];
    least[0] = COMMITS - (target == Target.LOG ? edits.size() : 0);
    CrashState state = new CrashState(disk, crashed.root(), crashed.bounds().withLeast(least), "");
    if (recovers(state)) {
      state.check();
    }
  }

  /** With right checksums any data may come out, but nothing else may go wrong. */
  @Property(tries = 1000)
  void forgeryIsRefusedOrReplayed(@ForAll Target target, @ForAll("edits") List<Edit> edits) {
    CrashState state = crashed.then(mutate(target, edits, true), "forgery");
    try {
      if (recovers(state)) {
        assertThat(state.recover()).as("files at the next open").isLessThanOrEqualTo(3);
      }
    } catch (StoreFullException e) {
      assertThat(SystemException.errno(e))
          .as("a write to a forged size")
          .isEqualTo(SystemException.ENOSPC);
    }
  }

  /** Requires a refusal to name a file and to change nothing. */
  private static boolean recovers(CrashState state) {
    List<Path> changed = new ArrayList<>();
    state.disk().observer =
        (call, path) -> {
          if (call.changesDisk()) {
            changed.add(path);
          }
          return 0;
        };
    boolean recovered = true;
    try {
      state.recover();
    } catch (XacException refusal) {
      if (SystemException.errno(refusal) != 0) {
        throw refusal;
      }
      assertThat(refusal.getClass()).isIn(CorruptStoreException.class, XacException.class);
      assertThat(refusal).hasMessageContaining("/");
      assertThat(changed).isEmpty();
      recovered = false;
    }
    Statistics.collect(recovered);
    Statistics.coverage(
        share -> List.of(true, false).forEach(outcome -> share.check(outcome).count(n -> n > 20)));
    return recovered;
  }

  private static SimulatedDisk mutate(Target target, List<Edit> edits, boolean seal) {
    SimulatedDisk disk = crashed.disk().afterProcessDeath();
    StoreFolder folder = crashed.folder();
    byte[] catalog = disk.bytes(folder.catalog());
    switch (target) {
      case CATALOG -> {
        int length = StoredBytes.catalogLength(catalog);
        for (Edit edit : edits) {
          apply(
              edit, catalog, seal ? 0 : edit.record() % 2 * StoredBytes.CATALOG_COPY_BYTES, length);
        }
        if (seal) {
          StoredBytes.sealCatalog(catalog);
        }
        disk.overwrite(folder.catalog(), catalog);
      }
      case CARRY ->
          mutateRecords(disk, List.of(folder.carry(folder.carries().get(0))), 0, edits, seal);
      case LOG -> {
        long start = StoredBytes.wrap(catalog).getLong(StoredBytes.CATALOG_START_POSITION);
        List<Long> numbers = folder.segments();
        List<Path> live =
            LongStream.rangeClosed(start / SEGMENT_BYTES, numbers.get(numbers.size() - 1))
                .mapToObj(folder::segment)
                .toList();
        mutateRecords(disk, live, (int) (start % SEGMENT_BYTES), edits, seal);
      }
    }
    return disk;
  }

  /** The files are of one length, and hold one run of records. */
  private static void mutateRecords(
      SimulatedDisk disk, List<Path> files, int first, List<Edit> edits, boolean seal) {
    int each = disk.bytes(files.get(0)).length;
    ByteBuffer joined = ByteBuffer.allocate(each * files.size());
    files.forEach(file -> joined.put(disk.bytes(file)));
    byte[] bytes = joined.array();
    byte[] original = bytes.clone();
    List<Integer> records = StoredBytes.records(bytes, first);
    for (Edit edit : edits) {
      int start = records.get(edit.record() % records.size());
      apply(edit, bytes, start, StoredBytes.recordLength(original, start));
    }
    if (seal) {
      StoredBytes.sealRecords(bytes, records);
    }
    for (int i = 0; i < files.size(); i++) {
      disk.overwrite(files.get(i), Arrays.copyOfRange(bytes, i * each, (i + 1) * each));
    }
  }

  private static void apply(Edit edit, byte[] bytes, int start, int length) {
    for (int i = 0; i < edit.width(); i++) {
      bytes[start + (edit.offset() + i) % length] = (byte) (edit.value() >>> 8 * i);
    }
  }
}
