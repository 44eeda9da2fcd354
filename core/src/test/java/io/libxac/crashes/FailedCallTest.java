package io.libxac.crashes;

import static io.libxac.os.SystemException.EIO;
import static io.libxac.os.SystemException.ENOSPC;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.libxac.CommitUnknownException;
import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.control.ControlWords;
import io.libxac.fixtures.CrashState;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.SimulatedDisk.Call;
import io.libxac.os.SystemException;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Fails each call to a simulated disk in turn, and then cuts the power here and there. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FailedCallTest {
  private static final int BATCH = 16;

  private final Random random = new Random(Seeds.next("FailedCallTest"));

  @TempDir Path folder;

  /** Fails one of the calls that it counts. */
  private static final class Fault implements SimulatedDisk.Observer {
    private final int errno;
    private final Predicate<Call> counted;
    private int left;
    volatile String fired;

    Fault(int number, int errno, Predicate<Call> counted) {
      this.left = number;
      this.errno = errno;
      this.counted = counted;
    }

    @Override
    public int before(Call call, Path path) {
      if (counted.test(call) && left-- == 0) {
        fired = "error " + errno + " in " + call + " of " + path;
        return errno;
      }
      return 0;
    }
  }

  @Tag("soak")
  @Test
  void withInputOutputErrors() throws IOException {
    inAStoresLife(Durability.DURABLE, EIO);
  }

  /** No write or sync fails here, so the store must never stop. */
  @Tag("soak")
  @ParameterizedTest
  @ValueSource(ints = {SystemException.EMFILE, SystemException.ENOMEM})
  void withShortages(int errno) throws IOException {
    inAStoresLife(Durability.DURABLE, errno);
  }

  /** DEFERRED differs only in who syncs the log, and when. */
  @ParameterizedTest
  @CsvSource({"DURABLE," + ENOSPC, "DEFERRED," + EIO})
  void inAStoresLife(Durability level, int errno) throws IOException {
    Predicate<Call> counted =
        call ->
            isShortage(errno)
                ? call != Call.WRITE && !call.name().startsWith("SYNC")
                : level == Durability.DEFERRED
                    ? call == Call.SYNC
                    : errno == EIO || call.changesDisk();
    Path base = folder.toRealPath();
    List<Integer> statesOfEach = new ArrayList<>();
    for (int first = 0; statesOfEach.size() == first; first += BATCH) {
      List<Life> lives =
          IntStream.range(first, first + BATCH)
              .mapToObj(
                  n ->
                      new Life(
                          base.resolve("" + n),
                          level,
                          new Fault(n, errno, counted),
                          random.nextLong()))
              .toList();
      statesOfEach.addAll(
          lives.parallelStream()
              .filter(Life::meetsItsFault)
              .map(life -> life.cuts.size())
              .toList());
    }
    int failures = statesOfEach.size();
    int states = statesOfEach.stream().mapToInt(Integer::intValue).sum();
    assertThat(failures).isGreaterThan(50);
    System.out.printf(
        "FailedCallTest %s, error %d: %d calls failed, %d crash states%n",
        level, errno, failures, states);
  }

  /** A store from creation to closing, whose user tries each failed step once more. */
  private static final class Life {
    final List<CrashState> cuts = new ArrayList<>();
    final Fault fault;
    private final Random random;
    private final SimulatedDisk disk;
    private final Promises promises = new Promises();
    private final Path root;
    private final Durability level;
    private long[] checkpointed = new long[Ledger.WRITERS];
    private Store store;
    private Ledger ledger;
    private Transaction query;

    Life(Path root, Durability level, Fault fault, long seed) {
      random = new Random(seed);
      disk = SimulatedDisk.underStore(random.nextLong());
      this.root = root;
      this.level = level;
      this.fault = fault;
      disk.observer = fault;
    }

    /** False if the life has too few calls. */
    boolean meetsItsFault() {
      try {
        live();
      } catch (RuntimeException | AssertionError e) {
        throw new AssertionError("after " + fault.fired + ": " + e, e);
      }
      cuts.forEach(CrashState::recoverAndCheck);
      return fault.fired != null;
    }

    private void live() {
      commit(2);
      step(() -> query = store.beginQuery());
      commit(4);
      step(this::checkpoint);
      query.close();
      commit(7);
      step(this::checkpoint);
      commit(1);
      step(this::close);
      checkpointed = promises.bounds().least();
      cut();
      new LedgerModel().checkFiles(root, promises.bounds());
    }

    private void commit(int count) {
      for (int i = 0; i < count; i++) {
        step(() -> promises.commit(ledger, 0));
      }
    }

    private void checkpoint() {
      store.checkpoint();
      checkpointed = promises.bounds().least();
    }

    private void close() {
      Store closing = store;
      store = null;
      ledger = null;
      closing.close();
    }

    private void open() {
      store =
          store != null
              ? store
              : Internals.open(Ledger.storeFolder(root), Ledger.options(level), disk);
      ledger = ledger != null ? ledger : new Ledger(store, root);
    }

    private void step(Runnable action) {
      boolean firedBefore = fault.fired != null;
      try {
        open();
        action.run();
      } catch (XacException e) {
        assertThat(fault.fired).as("a failure with no fault: %s", e).isNotNull();
        assertThat(e.getClass())
            .isIn(
                CommitUnknownException.class,
                fault.errno == ENOSPC || fault.errno == SystemException.ENOMEM
                    ? StoreFullException.class
                    : XacException.class);
        if (isShortage(fault.errno)) {
          assertThat(e)
              .isNotInstanceOf(CommitUnknownException.class)
              .hasMessageContaining("error " + fault.errno);
        }
        cut();
        if (e instanceof CommitUnknownException && store != null) {
          catchThrowableOfType(CommitUnknownException.class, store::close);
          store = null;
          ledger = null;
        }
        open();
        action.run();
      }
      if (fault.fired != null && (!firedBefore || random.nextInt(8) == 0)) {
        cut();
      }
    }

    private void cut() {
      Promises.Bounds bounds = promises.bounds();
      bounds = level == Durability.DURABLE ? bounds : bounds.withLeast(checkpointed);
      cuts.add(new CrashState(disk.afterPowerCut(), root, bounds, fault.fired + " and a cut"));
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {EIO, ENOSPC})
  void inRecovery(int errno) throws IOException {
    CrashState crashed = dieBeforeASync(folder.toRealPath());
    int failures = 0;
    for (; ; failures++) {
      Fault fault = new Fault(failures, errno, call -> errno == EIO || call.changesDisk());
      CrashState state = crashed.then(crashed.disk().afterProcessDeath(), "failure " + failures);
      state.disk().observer = fault;
      XacException thrown = catchThrowableOfType(XacException.class, state::recover);
      if (fault.fired == null) {
        break;
      }
      assertThat(SystemException.errno(thrown)).as(fault.fired).isEqualTo(errno);
      state.then(state.disk().afterPowerCut(), fault.fired + " and a cut").recoverAndCheck();
      long[] recovered = state.recoverAndCheck();
      CrashState after = state.then(state.disk().afterPowerCut(), fault.fired + ", a retry, a cut");
      assertThat(after.recoverAndCheck()).isEqualTo(recovered);
    }
    assertThat(failures).isGreaterThan(50);
    System.out.printf(
        "FailedCallTest in recovery, error %d: %d calls failed, %d crash states%n",
        errno, failures, 3 * failures);
  }

  /** Leaves a carry file, synced commits, and one commit that is in the page cache alone. */
  private CrashState dieBeforeASync(Path root) {
    SimulatedDisk disk = SimulatedDisk.underStore(random.nextLong());
    Promises promises = new Promises();
    List<CrashState> deaths = new ArrayList<>();
    try (Store store =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DURABLE), disk)) {
      Ledger ledger = new Ledger(store, root);
      ledger.round(() -> promises.commit(ledger, 0));
      promises.commit(ledger, 0);
      disk.observer =
          (call, path) -> {
            if (call == Call.SYNC && path.toString().contains("xac.log")) {
              deaths.add(
                  new CrashState(disk.afterProcessDeath(), root, promises.bounds(), "death"));
            }
            return 0;
          };
      promises.commit(ledger, 0);
      disk.observer = (call, path) -> 0;
    }
    return deaths.get(deaths.size() - 1);
  }

  /** A new segment is all zeros, so a record that ends in zeros is whole before it is written. */
  @Test
  void aShortWriteThatLeavesAWholeRecordIsNotCalledAFailure() throws IOException {
    Path root = folder.toRealPath();
    SimulatedDisk disk = SimulatedDisk.underStore(random.nextLong());
    try (Store store =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DURABLE), disk)) {
      MappedFile file = store.map(root.resolve("data"), Ledger.PAGE);
      store.run(tx -> tx.memory(file).putLong(0, 1));
      disk.shortWrite = length -> length - Long.BYTES;
      disk.observer = new Fault(0, ENOSPC, call -> call == Call.WRITE);
      assertThatThrownBy(() -> store.run(tx -> tx.memory(file).putLong(0, 2)))
          .isInstanceOf(CommitUnknownException.class);
      assertThatThrownBy(store::close).isInstanceOf(CommitUnknownException.class);
    }
    try (Store store =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DURABLE), disk)) {
      long value = store.read(store.map(root.resolve("data"), 0), memory -> memory.getLong(0));
      assertThat(value).isEqualTo(2);
    }
  }

  /** The commit that made the checkpoint stands, so nothing else tells that the file is behind. */
  @Test
  void theLastCloseReportsAFailedAutomaticCheckpoint() throws IOException {
    Path root = folder.toRealPath();
    SimulatedDisk disk = SimulatedDisk.underStore(random.nextLong());
    try (Store store =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DURABLE), disk)) {
      MappedFile file = store.map(root.resolve("data"), 256 << 10);
      disk.observer = (call, path) -> call == Call.SYNC && path.endsWith("data") ? EIO : 0;
      store.run(tx -> tx.memory(file).fill(0, 256 << 10, (byte) 1));
      assertThatThrownBy(store::close).isInstanceOf(CommitUnknownException.class);
    }
  }

  /** The control file is put as a process would leave it that died as its sync failed. */
  @Test
  void whoeverInheritsASyncWritesItsRecordsAgain() throws IOException {
    Path root = folder.toRealPath();
    SimulatedDisk disk = SimulatedDisk.underStore(random.nextLong());
    Promises promises = new Promises();
    try (Store store =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DURABLE), disk)) {
      Ledger ledger = new Ledger(store, root);
      promises.commit(ledger, 0);
      disk.observer = new Fault(0, EIO, call -> call == Call.SYNC);
      assertThatThrownBy(() -> promises.commit(ledger, 0))
          .isInstanceOf(CommitUnknownException.class);
      ControlWords.leaveSyncToADeadProcess(
          Internals.engine(store).session.shared, Ledger.storeFolder(root));
      promises.commit(ledger, 0);
      assertThat(
              new CrashState(disk.afterPowerCut(), root, promises.bounds(), "a cut")
                  .recoverAndCheck())
          .startsWith(3);
    }
  }

  private static boolean isShortage(int errno) {
    return errno == SystemException.EMFILE || errno == SystemException.ENOMEM;
  }
}
