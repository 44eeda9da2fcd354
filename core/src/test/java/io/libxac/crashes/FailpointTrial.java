package io.libxac.crashes;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Verification;
import io.libxac.control.VersionTable;
import io.libxac.files.Failpoint;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.LedgerWorker;
import io.libxac.fixtures.LedgerWorker.Job;
import io.libxac.fixtures.Promises;
import io.libxac.testing.Child;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.Platforms;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;

/** A child stops itself with SIGSTOP at a failpoint, and is killed there. This process survives. */
final class FailpointTrial implements AutoCloseable {
  private static final int SURVIVOR = 0;
  private static final int VICTIM = 1;
  private static final long PATIENCE_SECONDS = 60;

  private final Path root;
  private final Options options;
  private final Failpoint point;
  private final int arrival;
  private final Promises promises = new Promises();
  private final LedgerModel model = new LedgerModel();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<Child> children = new ArrayList<>();
  private volatile boolean enough;

  FailpointTrial(Path root, Options options, Failpoint point, int arrival) {
    this.root = root;
    this.options = options;
    this.point = point;
    this.arrival = arrival;
  }

  /** For the steps of a process that has the store to itself. */
  void whileAnotherWaitsToOpen() throws Exception {
    if (point.name().startsWith("RECOVERY")) {
      crashAStore();
    }
    Child victim = start(point, arrival, maintains() ? Job.MAINTAIN : Job.CLOSE);
    awaitHalt(victim, point);
    Future<Store> opening = threads.submit(this::open);
    Backoff.sleep(20_000_000);
    assertThat(opening.isDone()).as("opened past the halted process").isFalse();
    kill(victim);
    try (Store store = opening.get(PATIENCE_SECONDS, SECONDS)) {
      carryOn(store, new Ledger(store, root));
    }
    model.checkFiles(root, promises.bounds());
  }

  private boolean maintains() {
    return point.name().matches("(DROP|REWRITE)_.*");
  }

  private void crashAStore() throws IOException {
    Path live = root.resolveSibling(root.getFileName() + "-live");
    try (Store store = Store.open(Ledger.storeFolder(live), options)) {
      Ledger ledger = new Ledger(store, live);
      ledger.round(() -> promises.commit(ledger, SURVIVOR));
      IntStream.range(0, Ledger.CYCLE).forEach(i -> promises.commit(ledger, SURVIVOR));
      FolderTrees.copy(live, root);
    }
  }

  /** Returns the nanoseconds from the end of the halt to the survivor's next commit. */
  long whileAnotherCommits(boolean kill) throws Exception {
    long takeoverNanos;
    try (Store store = open()) {
      try {
        takeoverNanos = survive(store, kill);
      } finally {
        enough = true;
        children.forEach(Child::kill); // Or closing the store would wait for them.
      }
    }
    model.checkFiles(root, promises.bounds());
    return takeoverNanos;
  }

  private long survive(Store store, boolean kill) throws Exception {
    Ledger ledger = new Ledger(store, root);
    promises.commit(ledger, SURVIVOR);
    // Only the first to take the latch after a death repairs, so the survivor holds off until then.
    boolean repair = point == Failpoint.REPAIR_STARTED;
    if (repair) {
      Child first = start(Failpoint.COMMIT_VERSION_LINKED, 5, Job.TOUR);
      awaitHalt(first, Failpoint.COMMIT_VERSION_LINKED);
      kill(first);
    }
    Child victim = start(point, arrival, Job.TOUR);
    victim.await(repair ? "opened" : "opening");
    if (repair) {
      awaitStopped(victim);
    }
    Future<?> writer = threads.submit(() -> keepCommitting(ledger));
    awaitHalt(victim, point);
    Promises.Bounds meanwhile = promises.bounds().withSlack();
    model.check(threads.submit(ledger::contents).get(PATIENCE_SECONDS, SECONDS), meanwhile);
    long ended = System.nanoTime();
    if (!kill) {
      victim.signal("CONT");
      victim.succeed();
      ended = System.nanoTime();
    }
    kill(victim);
    threads.submit(() -> promises.commit(ledger, 2)).get(PATIENCE_SECONDS, SECONDS);
    long takeoverNanos = System.nanoTime() - ended;
    enough = true;
    writer.get(PATIENCE_SECONDS, SECONDS);
    carryOn(store, ledger);
    return takeoverNanos;
  }

  /** An error is thrown at the failpoint, in this process. Its thread and its store live on. */
  void whileLivingOn(boolean underTheGate) throws Exception {
    if (underTheGate) {
      if (point.name().startsWith("RECOVERY")) {
        crashAStore();
      }
      throwAt(
          point,
          arrival,
          () -> {
            try (Store store = open()) {
              new Ledger(store, root);
            }
            if (maintains()) {
              LedgerWorker.maintain(root);
            }
          });
      try (Store store = threads.submit(this::open).get(PATIENCE_SECONDS, SECONDS)) {
        carryOn(store, new Ledger(store, root));
      }
    } else {
      try (Store store = open()) {
        Ledger ledger = new Ledger(store, root);
        liveOn(ledger);
        carryOn(store, ledger);
      }
    }
    model.checkFiles(root, promises.bounds());
  }

  private void liveOn(Ledger survivor) throws Exception {
    if (point == Failpoint.OPEN_JOINED) {
      throwAt(point, arrival, () -> open().close());
      return;
    }
    try (Store victim = open()) {
      Ledger ledger = new Ledger(victim, root);
      Runnable commit = () -> promises.commit(ledger, VICTIM);
      if (point == Failpoint.REPAIR_STARTED) {
        throwAt(Failpoint.COMMIT_VERSION_LINKED, 1, commit);
      }
      Runnable round =
          () -> {
            ledger.round(commit);
            if (Failpoint.hasFired()) {
              throw new Error("failpoint " + point + " fired in the background");
            }
          };
      throwAt(point, arrival, () -> LedgerWorker.tour(victim, root, round));
      long before = survivor.counts()[SURVIVOR];
      Future<?> watcher =
          threads.submit(
              () ->
                  victim.await(
                      tx -> ledger.counts()[SURVIVOR] > before ? tx : null, Duration.ofDays(1)));
      threads.submit(() -> promises.commit(survivor, SURVIVOR)).get(PATIENCE_SECONDS, SECONDS);
      watcher.get(PATIENCE_SECONDS, SECONDS);
      commit.run();
      model.check(ledger.contents(), promises.bounds());

      eventually(
          "the log is synced",
          () -> options.durability() == Durability.NONDURABLE || Internals.isSynced(victim));
    }
  }

  private static void throwAt(Failpoint at, int number, Runnable work) {
    Failpoint.rearm(at + ":" + number + ":throw");
    assertThatThrownBy(work::run).hasStackTraceContaining("failpoint " + at);
    assertThat(Failpoint.hasFired()).isTrue();
  }

  private void keepCommitting(Ledger ledger) {
    while (!enough) {
      promises.commit(ledger, SURVIVOR);
      Backoff.sleep(10_000_000);
    }
  }

  private void carryOn(Store store, Ledger ledger) throws Exception {
    model.check(ledger.contents(), promises.bounds());
    eventually("the slots come back", () -> store.stats().liveTransactions().isEmpty());
    assertThat(store.stats().processes()).isEqualTo(1);
    store.checkpoint(); // Reaps, too, a slot that had no snapshot yet.
    for (int i = 0; i < Ledger.CYCLE; i++) {
      try (Transaction once = store.begin()) { // A claim that was left behind would abort it.
        promises.doubt(VICTIM);
        long n = ledger.write(once, VICTIM);
        once.commit();
        promises.acknowledge(VICTIM, n);
      }
    }
    MappedFile extra = store.map(LedgerWorker.extraFile(root, 1), 512 * Ledger.PAGE);
    long marked =
        store.read(
            extra, m -> IntStream.range(0, 512).mapToLong(p -> m.getLong(p * Ledger.PAGE)).sum());
    assertThat(marked).as("pages of the victim's large commit").isIn(0L, 512L);
    store.checkpoint();
    store.run(tx -> tx.memory(extra).addLong(8, 1));
    store.checkpoint();
    assertThat(framesInUse(store)).as("frames beside the last commit's").isLessThanOrEqualTo(1);
    for (Path file : store.files()) {
      Verification found = store.verify(store.map(file, 0));
      assertThat(found.changedPages()).as("%s", file).isZero();
      // A file that was left half mapped is taken in again as one that another program made.
      if (point != Failpoint.MAP_FILE_CREATED) {
        assertThat(found.uncheckedPages()).as("%s", file).isZero();
      }
    }
    model.check(ledger.contents(), promises.bounds());
  }

  private static long framesInUse(Store store) {
    VersionTable table = Internals.engine(store).session.shared.versionTable;
    return IntStream.range(1, table.top()).filter(frame -> !table.isFree(frame)).count();
  }

  private Store open() {
    return Store.open(Ledger.storeFolder(root), options);
  }

  private Child start(Failpoint at, int number, Job job) {
    String flag = "-Dlibxac.test.failpoint=" + at + ":" + number + ":stop";
    Child child = LedgerWorker.start(List.of(flag), root, options, job, VICTIM);
    children.add(child);
    return child;
  }

  private static void awaitHalt(Child child, Failpoint at) throws Exception {
    child.await("failpoint " + at);
    awaitStopped(child);
  }

  private static void awaitStopped(Child child) throws Exception {
    if (Platforms.IS_WINDOWS || !Files.exists(Path.of("/proc/self/status"))) {
      Thread.sleep(200); // It has said that it is about to stop.
      return;
    }
    Path status = Path.of("/proc/" + child.pid() + "/status");
    eventually("the child stops", () -> Files.readString(status).contains("State:\tT"));
  }

  private void kill(Child child) {
    child.kill();
    promises.bury(child.output(), VICTIM);
  }

  private static void eventually(String what, Callable<Boolean> condition) throws Exception {
    long started = System.nanoTime();
    while (!condition.call()) {
      assertThat(System.nanoTime() - started)
          .as(what)
          .isLessThan(SECONDS.toNanos(PATIENCE_SECONDS));
      Thread.sleep(2);
    }
  }

  @Override
  public void close() {
    children.forEach(Child::kill);
    threads.shutdownNow();
  }
}
