package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Verification;
import io.libxac.control.Slots;
import io.libxac.files.Failpoint;
import io.libxac.fixtures.Rot;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Damage by the disk is found and stays found, and another program's change is not taken for it.
 */
class ChecksumTest extends StoreFixture {
  private static final int PAGES = 200;
  private static final int VICTIM = 70;

  /** The first page of the second group of pages that are sealed together. */
  private static final int FAR = 8192;

  enum Fault {
    FLIPPED_BIT,
    ZEROED_PAGE,
    PUNCHED_HOLE,
    OLD_PAGE,
    FLIPPED_BIT_IN_A_PAGE_NEVER_WRITTEN
  }

  private static Options at(Durability level) {
    return Options.defaults().withDurability(level);
  }

  /** Writes the even pages. */
  private void fill(long value) {
    store.run(
        tx ->
            IntStream.range(0, PAGES / 2)
                .forEach(n -> tx.memory(file).putLong(2L * n * PAGE, value)));
  }

  private void assertDamagedAt(int page) {
    String what = dataFile() + " is damaged at page " + page + ",";
    assertThatThrownBy(() -> store.verify(file))
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(what);
    assertThatThrownBy(() -> store.backup(folder.resolve("backup"))).hasMessageContaining(what);
    assertThat(folder.resolve("backup")).isEmptyDirectory();
  }

  @ParameterizedTest
  @EnumSource
  void eachFaultIsNamed(Fault fault) throws IOException {
    open(fault.ordinal() % 2 == 0 ? FAST : Options.defaults(), PAGES * PAGE);
    fill(1);
    store.checkpoint();
    byte[] old =
        Arrays.copyOfRange(Files.readAllBytes(dataFile()), VICTIM * PAGE, (VICTIM + 1) * PAGE);
    fill(2);
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
    store.close();
    int page = fault == Fault.FLIPPED_BIT_IN_A_PAGE_NEVER_WRITTEN ? VICTIM + 1 : VICTIM;
    switch (fault) {
      case ZEROED_PAGE -> Rot.overwrite(dataFile(), page * PAGE, new byte[PAGE]);
      case OLD_PAGE -> Rot.overwrite(dataFile(), page * PAGE, old);
      case PUNCHED_HOLE -> {
        FileTime time = Files.getLastModifiedTime(dataFile());
        LoopDisk.shell("fallocate -p -o " + page * PAGE + " -l 1M \"$1\"", dataFile()).succeed();
        Files.setLastModifiedTime(dataFile(), time);
      }
      default -> Rot.flip(dataFile(), page * PAGE + 999);
    }
    for (Options options : List.of(FAST.withReadOnly(true), FAST)) {
      open(options, 0);
      assertDamagedAt(page);
      store.close();
    }
    assertThatThrownBy(() -> Store.rewrite(storeFolder(), dataFile(), (from, to) -> 0))
        .hasMessageContaining("damaged at page " + page);
  }

  @ParameterizedTest
  @EnumSource
  void aCommitThatBuildsOnDamageDoesNotHideIt(Durability level) throws IOException {
    open(at(level), PAGES * PAGE);
    fill(1);
    store.close();
    Rot.flip(dataFile(), VICTIM * PAGE + 999);
    for (int session = 0; session < 2; session++) {
      open(at(level), 0);
      fill(2 + session);
      assertDamagedAt(VICTIM);
      store.checkpoint();
      assertDamagedAt(VICTIM);
      store.close();
      Files.setLastModifiedTime(dataFile(), FileTime.fromMillis(session)); // As copying does.
    }
    try (Stream<Path> files = Files.list(storeFolder())) {
      Files.delete(
          files.filter(path -> path.toString().contains("xac.sums.")).findAny().orElseThrow());
    }
    open(at(level), 0);
    assertThat(store.verify(file))
        .as("once the user has accepted it")
        .isEqualTo(new Verification(0, 0));
  }

  @Test
  void recoveryDoesNotHideItEither() throws IOException {
    open(Options.defaults(), PAGES * PAGE);
    fill(1);
    store.checkpoint();
    fill(2);
    Rot.flip(dataFile(), VICTIM * PAGE + 999);
    Files.move(dataFile(), folder.resolve("aside")); // So that closing keeps the log.
    assertThatThrownBy(store::close).isInstanceOf(CorruptStoreException.class);
    Files.move(folder.resolve("aside"), dataFile());
    open(Options.defaults(), 0);
    assertThat(get(VICTIM * PAGE)).isEqualTo(2);
    assertDamagedAt(VICTIM);
  }

  @Test
  void anotherProgramsChangeIsAcceptedHoweverSoonItComes() throws IOException {
    for (int round = 1; round <= 10; round++) {
      open(FAST, PAGES * PAGE);
      put(0, round);
      store.close();
      try (PlainFile plain = PlainFile.open(dataFile(), 0)) {
        plain.putLong(round * PAGE, plain.getLong(round * PAGE) + round);
      }
      open(FAST.withReadOnly(round % 2 == 1), 0);
      assertThat(get(round * PAGE)).isEqualTo(round);
      assertThat(store.verify(file)).isEqualTo(new Verification(round, 0));
      store.close();
    }
    Rot.flip(dataFile(), 3 * PAGE);
    open(FAST, 0);
    assertDamagedAt(3);
  }

  @Test
  void aLargeFileFromElsewhereGetsItsChecksumsFromVerify() throws IOException {
    byte[] bytes = new byte[5000 * PAGE - 5];
    Arrays.fill(bytes, (byte) 1);
    Files.write(dataFile(), bytes);
    open(FAST, 0);
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 5000 - 4096));
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
    store.close();
    Rot.flip(dataFile(), bytes.length - 1);
    open(FAST, 0);
    assertDamagedAt(4999);
  }

  @Test
  void theOptionChecksEachPageAtItsFirstRead() throws IOException {
    open(FAST, PAGES * PAGE);
    fill(1);
    store.close();
    Rot.flip(dataFile(), VICTIM * PAGE + 999);
    open(FAST.withPagesCheckedOnRead(true), 0);
    assertThat(get(0)).isEqualTo(1);
    for (Runnable access :
        List.<Runnable>of(
            () -> get(VICTIM * PAGE),
            () -> put(VICTIM * PAGE, 2),
            () -> store.run(tx -> tx.memory(file).addLong(VICTIM * PAGE, 1)))) {
      assertThatThrownBy(access::run)
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining("damaged at page " + VICTIM);
    }
    put(2 * PAGE, 5);
    assertThat(get(2 * PAGE)).isEqualTo(5);
  }

  @ParameterizedTest
  @EnumSource
  void theOptionCoversEveryWayToReadAndEveryWayToEnd(Way way) throws IOException {
    open(FAST, PAGES * PAGE);
    fill(1);
    store.close();
    Rot.flip(dataFile(), VICTIM * PAGE + 999);
    open(FAST.withPagesCheckedOnRead(true), 0);
    Function<Transaction, Long> read = tx -> way.of(tx, file).getLong(VICTIM * PAGE);
    List<Runnable> accesses =
        List.of(
            () -> store.query(read),
            () -> store.update(read),
            () -> store.run(tx -> way.of(tx, file).putLong(0, read.apply(tx) + 1)),
            () -> store.run(tx -> way.of(tx, file).putLong(VICTIM * PAGE, 2)),
            () -> store.run(tx -> store.update(read)),
            () -> store.query(tx -> 1 / (read.apply(tx) - 1)),
            () -> {
              try (Transaction neverCommitted = store.beginQuery()) {
                read.apply(neverCommitted);
              }
            });
    for (Runnable access : accesses) {
      // Its neighbour is sound, and reading that must not let the damaged page in unseen.
      assertThat(store.<Long>query(tx -> way.of(tx, file).getLong((VICTIM - 1) * PAGE))).isZero();
      assertThatThrownBy(access::run, "access %d", accesses.indexOf(access))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining(dataFile() + " is damaged at page " + VICTIM);
    }
    store.run(tx -> way.of(tx, file).addLong(0, 5));
    assertThat(get(0)).isEqualTo(6);
  }

  @ParameterizedTest
  @EnumSource(names = {"DEFERRED", "NONDURABLE"})
  void checkpointsUnderACheckRaiseNoAlarm(Durability level) throws Exception {
    open(at(level), PAGES * PAGE);
    AtomicInteger rounds = new AtomicInteger();
    inThreads(
        2,
        thread -> {
          while (rounds.get() < 40) {
            if (thread == 0) {
              fill(rounds.incrementAndGet() % 2);
              store.checkpoint();
            } else {
              assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
            }
          }
        });
  }

  @Test
  void aBackupTakesNoRoomForPagesOfZeros() {
    open(FAST, 32 << 20);
    for (long offset = 0; offset < 32 << 20; offset += 1 << 20) {
      put(offset, 1);
    }
    store.backup(folder.resolve("backup"));
    Path copy = folder.resolve("backup/data");
    long blocks = Long.parseLong(LoopDisk.shell("stat -c %b \"$1\"", copy).succeed().get(0));
    assertThat(blocks * 512).isLessThan(40L * PAGE);
    store.close();
    assertThat(copy).hasSameBinaryContentAs(dataFile());
  }

  @Test
  void verifyGivesEveryPageItsChecksumThoughACheckpointIsRunning() throws Exception {
    try (RandomAccessFile data = new RandomAccessFile(dataFile().toFile(), "rw")) {
      data.seek(20 << 20); // Past the pages that get their checksums at once.
      data.write(1);
    }
    open(Options.defaults(), 0);
    Slots slots = Internals.engine(store).session.shared.slots;
    FutureTask<Verification> first = new FutureTask<>(() -> store.verify(file));
    Thread verifier = new Thread(first);
    slots.checkpointLock().acquire();
    try {
      verifier.start();
      while (!first.isDone() && verifier.getState() != Thread.State.TIMED_WAITING) {
        Thread.yield();
      }
    } finally {
      slots.release(Slots.CHECKPOINTER);
    }
    assertThat(first.get().uncheckedPages()).isPositive();
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
  }

  @Test
  void aPageIsMarkedAgainAfterAnyProcessHasSealedIt() {
    open(FAST, PAGES * PAGE);
    try (Store other = Store.open(storeFolder(), FAST)) {
      for (int round = 1; round <= 6; round++) {
        overwrite(round);
        assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
        (round % 2 == 0 ? store : other).checkpoint();
      }
    }
  }

  /** With no log, it writes two groups of pages and syncs them. */
  static final class Sealer extends StoreFixture {
    public static void main(String[] arguments) {
      Sealer sealer = new Sealer();
      sealer.folder = Path.of(arguments[0]);
      sealer.open(FAST, 0);
      sealer.put(VICTIM * PAGE, -1);
      sealer.put(FAR * PAGE, -1);
      sealer.store.checkpoint();
    }
  }

  private void killBeforeTheSync(int groupsSealed) {
    String flag =
        "-Dlibxac.test.failpoint=" + Failpoint.CHECKPOINT_GROUP_SEALED + ":" + groupsSealed;
    try (Child child = Child.start(List.of(flag), Sealer.class, folder)) {
      child.await("failpoint");
      assertThat(child.exitCode()).isEqualTo(137);
    }
  }

  /** These commits write the file as they go, and seal nothing. */
  private void overwrite(long value) {
    for (int i = 0; i < 4 * PAGES; i++) {
      put((long) i % PAGES * PAGE, value);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void aSurvivorMarksAgainWhatAKilledProcessHadSealed(int groupsSealed) {
    open(FAST, (FAR + 1) * PAGE);
    overwrite(1);
    killBeforeTheSync(groupsSealed);
    assertThat(List.of(get(VICTIM * PAGE), get(FAR * PAGE))).containsOnly(-1L);
    overwrite(2);
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
    store.close();
    open(FAST, 0);
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
  }

  @ParameterizedTest
  @CsvSource({"1, false", "2, false", "2, true"})
  void aKillBetweenSealingAndTheSyncRaisesNoAlarmAndHidesNoDamage(int groupsSealed, boolean rots)
      throws IOException {
    open(FAST, (FAR + 1) * PAGE);
    fill(1);
    store.close();
    killBeforeTheSync(groupsSealed);
    if (rots) {
      Rot.overwrite(dataFile(), VICTIM * PAGE + 999, new byte[] {4});
    }
    open(FAST, 0);
    assertThat(List.of(get(VICTIM * PAGE), get(FAR * PAGE))).containsOnly(-1L);
    if (rots) {
      assertDamagedAt(VICTIM);
    } else {
      assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
    }
  }
}
