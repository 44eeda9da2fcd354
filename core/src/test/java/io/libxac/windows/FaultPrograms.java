package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.jna.Native;
import com.sun.jna.Pointer;
import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.WindowMode;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.zip.CRC32;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/** What would crash a JVM if the fault handler were wrong, and so runs in a child. */
public class FaultPrograms {
  /** A system property that says that faults do not tell a load from a store. */
  public static final String VAGUE = "faults.vague";

  static final int PAGE = 4096;
  static final int PAGES = 64;
  static volatile Object sink;

  final Store store;
  final MappedFile file;

  FaultPrograms(Store store, MappedFile file) {
    this.store = store;
    this.file = file;
  }

  public static void main(String[] arguments) throws Exception {
    run(arguments, FaultPrograms::new);
  }

  static void run(String[] arguments, BiFunction<Store, MappedFile, FaultPrograms> maker)
      throws Exception {
    Path folder = Path.of(arguments[0]);
    Options options = Options.defaults().withDurability(Durability.NONDURABLE);
    try (Store store = Store.open(folder, options)) {
      FaultPrograms programs = maker.apply(store, store.map(folder.resolve("data"), PAGES * PAGE));
      for (String name : arguments[1].split(",")) {
        programs.getClass().getDeclaredMethod(name).invoke(programs);
        System.out.println("passed " + name);
      }
    }
  }

  /** The error comes late, at the latest when the thread next enters the JVM. */
  private static void assertJavaError(Runnable access) {
    assertThatThrownBy(
            () -> {
              access.run();
              for (int i = 0; i < 20; i++) {
                Thread.sleep(1);
                sink = new Throwable();
              }
            })
        .isInstanceOf(InternalError.class);
  }

  private void assertUnchanged(Runnable misuse) {
    long commits = store.stats().commits();
    misuse.run();
    assertThat(store.stats().commits()).isEqualTo(commits);
    assertThat(store.stats().liveTransactions()).isEmpty();
  }

  void assertNamed(ThrowingCallable call, String mistake) {
    assertThatIllegalStateException()
        .isThrownBy(call)
        .withMessageContainingAll(file.path().toString(), mistake);
  }

  private void assertReportedOnce(String mistake) {
    String vaguely =
        mistake.replaceAll("was (read|written) outside", "was read or written outside");
    assertNamed(() -> store.query(tx -> tx), Boolean.getBoolean(VAGUE) ? vaguely : mistake);
    store.query(tx -> tx);
  }

  /**
   * A buffer whose pages are all closed, as they are after a transaction that captured its reads.
   */
  ByteBuffer closedBuffer() {
    try (Transaction tx = store.begin()) {
      ByteBuffer buffer = tx.window(file).buffer(0, PAGES * PAGE).putLong(0, 7);
      tx.commit();
      return buffer;
    }
  }

  void forbiddenAccess() {
    ByteBuffer stale = closedBuffer();
    assertUnchanged(
        () -> {
          assertJavaError(() -> sink = stale.getLong(0));
          assertReportedOnce("was read outside a transaction");
          assertJavaError(() -> stale.putLong(0, 8));
          assertReportedOnce("was written outside a transaction");
          assertJavaError(() -> stale.get(0, new byte[2 * PAGE]));
          assertReportedOnce("was read outside a transaction");
          try (Transaction query = store.beginQuery()) {
            ByteBuffer buffer = query.window(file).buffer(0, PAGE);
            assertJavaError(() -> buffer.putLong(0, 9));
            assertThat(stale.getLong(0)).isEqualTo(7);
            assertNamed(query::commit, "was written in a query");
          }
          assertNamed(
              () -> store.query(tx -> tx.window(file).buffer(0, 8).putLong(0, 9)), "in a query");
          assertNamed(
              () -> store.run(tx -> stale.putLong(40 * PAGE, 9)), "had not called window()");
          assertNamed(
              () -> {
                try (Transaction query = store.beginQuery()) {
                  query.window(file);
                  assertJavaError(() -> stale.putLong(0, 9));
                }
              },
              "was written in a query");
        });
  }

  /** Threads that race to read a closed page must not take each other's faults for a store. */
  void loadsAreNotTakenForStores() throws Exception {
    for (int round = 0; round < 30; round++) {
      closedBuffer();
      try (Transaction query = store.beginQuery()) {
        ByteBuffer buffer = query.window(file).buffer(0, PAGES * PAGE);
        StoreFixture.inThreads(4, thread -> new CRC32().update(buffer.duplicate()));
        query.commit();
      }
    }
    try (Transaction reader = store.begin();
        Transaction other = store.begin()) {
      assertThat(reader.window(file).buffer(0, 8).getLong(0)).isEqualTo(7);
      other.memory(file).putLong(0, 8);
      other.commit();
      reader.commit(); // It would conflict if it had written.
    }
  }

  void writeThroughAnotherThreadsWindow() {
    store.run(
        owner -> {
          ByteBuffer buffer = owner.window(file).buffer(0, PAGES * PAGE);
          Runnable trespass = () -> store.run(own -> buffer.putLong(48 * PAGE, 1));
          CompletableFuture.runAsync(
                  () -> assertNamed(trespass::run, "another thread's transaction"))
              .join();
          CompletableFuture.runAsync(() -> buffer.putLong(32 * PAGE + 48, 2)).join();
        });
    assertThat(store.<Long>read(file, memory -> memory.getLong(48 * PAGE))).isZero();
    assertThat(store.<Long>read(file, memory -> memory.getLong(32 * PAGE + 48))).isEqualTo(2);
  }

  void strictModeFailsAKeptBufferAtOnce() {
    Options options = StoreFixture.FAST.withWindowMode(WindowMode.STRICT);
    try (Store strict = Store.open(file.path().getParent(), options)) {
      MappedFile same = strict.map(file.path(), 0);
      Set<Long> addresses = new HashSet<>();
      for (int i = 0; i < 20; i++) {
        LongBuffer kept =
            strict.query(tx -> tx.window(same).buffer(0, PAGE).asLongBuffer().position(1));
        assertNamed(
            () -> strict.query(tx -> tx.window(same).buffer(0, 8).getLong(0) + kept.get(0)),
            "kept for too long");
        assertThat(addresses.add(strict.update(tx -> tx.window(same).address()))).isTrue();
      }
    }
  }

  /** The views outlive their store, while a new file of the same name uses up the addresses. */
  void staleViewsReachNoOtherFile() throws IOException {
    Path folder = file.path().resolveSibling("others");
    LongBuffer typed;
    Pointer kept;
    long raw;
    try (Store first = Store.open(folder, StoreFixture.FAST)) {
      MappedFile a = first.map(folder.resolve("a"), PAGE);
      typed = first.update(tx -> tx.window(a).buffer(0, PAGE).slice(8, 64).asLongBuffer());
      kept = first.update(tx -> Native.getDirectBufferPointer(tx.window(a).buffer(0, 8)));
      raw =
          CompletableFuture.supplyAsync(() -> first.<Long>update(tx -> tx.window(a).address()))
              .join();
    }
    Files.delete(folder.resolve("a"));
    Options strict = StoreFixture.FAST.withWindowMode(WindowMode.STRICT);
    try (Store second = Store.open(folder.resolveSibling("second"), strict)) {
      MappedFile b = second.map(folder.resolve("a"), PAGE);
      for (int i = 0; i < 5000; i++) { // More windows than the process has room for.
        second.run(
            tx ->
                assertThat(Native.getDirectBufferPointer(tx.window(b).buffer(0, 8)))
                    .isNotIn(kept, new Pointer(raw)));
        if (i % 500 == 0) {
          assertThatIllegalStateException()
              .isThrownBy(
                  () -> second.run(tx -> typed.put(0, tx.window(b).buffer(0, 16).getLong(8) + 1)))
              .withMessageContainingAll(folder.resolve("a").toString(), "kept for too long");
        }
      }
      assertThat(second.stats().commits()).isZero();
    }
  }

  /** Java code gets an error, and code that cannot be given one does not crash the JVM. */
  void fileShortenedUnderAWindow() throws IOException {
    Path folder = file.path().resolveSibling("shortened");
    Store other = Store.open(folder, StoreFixture.FAST);
    MappedFile data = other.map(folder.resolve("data"), PAGES * PAGE);
    Function<Transaction, Object> checksum =
        tx -> {
          new CRC32().update(tx.window(data).buffer(0, PAGES * PAGE));
          return tx;
        };
    other.query(checksum);
    try (FileChannel channel = FileChannel.open(data.path(), StandardOpenOption.WRITE)) {
      channel.truncate(PAGE);
    }
    for (Function<Transaction, Object> read :
        List.of(checksum, tx -> tx.window(data).buffer(40 * PAGE, 8).getLong(0))) {
      assertThatThrownBy(() -> other.query(read))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining(data.path().toString());
    }
  }

  /** In compiled code the error could otherwise wait, and surface inside some later commit. */
  void errorComesBeforeTheNextTransaction() {
    ByteBuffer stale = closedBuffer();
    ByteBuffer harmless = ByteBuffer.allocateDirect(PAGE).order(stale.order());
    for (int round = 1; round <= 400_000; round++) {
      boolean forbidden = round % 20_000 == 0;
      if (storeAndCommit(forbidden ? stale : harmless) == forbidden) {
        throw new AssertionError("round " + round);
      }
    }
    assertThat(store.<Long>query(tx -> tx.memory(file).getLong(40))).isEqualTo(400_000 - 20);
  }

  private boolean storeAndCommit(ByteBuffer buffer) {
    try {
      buffer.putLong(0, 1);
      store.run(tx -> tx.memory(file).addLong(40, 1));
      return true;
    } catch (InternalError first) {
      assertReportedOnce("outside a transaction");
      return false;
    } catch (IllegalStateException named) {
      return false;
    }
  }

  /** HotSpot cannot turn a fault in these into an error, and would abort on a real SIGBUS. */
  void forbiddenAccessByNativeCode() {
    ByteBuffer stale = closedBuffer();
    for (int i = 0; i < 20_000; i++) {
      try {
        new CRC32().update(stale.clear().limit(64));
      } catch (InternalError allowed) {
        sink = allowed;
      }
    }
    assertReportedOnce("was read outside a transaction");
    assertUnchanged(
        () ->
            assertThatIllegalStateException()
                .isThrownBy(() -> store.query(tx -> storeNatively(tx, 0)))
                .withMessageContaining("written in a query"));
    assertUnchanged(
        () ->
            assertThatIllegalStateException()
                .isThrownBy(() -> store.update(tx -> storeNatively(tx, 2 * PAGES * PAGE)))
                .withMessageContaining("past the end"));
  }

  private Object storeNatively(Transaction tx, long offset) {
    new Pointer(tx.window(file).address()).setLong(offset, 1);
    return tx;
  }

  void besideTheJvmsOwnFaults() throws Exception {
    AtomicBoolean done = new AtomicBoolean();
    Thread noise =
        new Thread(
            () -> {
              for (int round = 0; !done.get(); round++) {
                sink = new byte[1 << 20];
                nullChecks();
                assertThatThrownBy(() -> recurse(0)).isInstanceOf(StackOverflowError.class);
                if (round % 8 == 0) {
                  System.gc();
                }
              }
            });
    noise.setUncaughtExceptionHandler((thread, e) -> Runtime.getRuntime().halt(3));
    long before = store.query(tx -> tx.memory(file).getLong(PAGE + 8));
    noise.start();
    StoreFixture.inThreads(
        2,
        thread -> {
          for (int round = 0; round < 250; round++) {
            store.run(tx -> incrementEveryOtherPage(tx.window(file), thread));
          }
        });
    done.set(true);
    noise.join();
    assertThat(store.<Long>query(tx -> tx.memory(file).getLong(PAGE + 8))).isEqualTo(before + 250);
  }

  private static void incrementEveryOtherPage(Window window, int first) {
    ByteBuffer buffer = window.buffer(0, PAGES * PAGE);
    for (int at = first * PAGE + 8; at < PAGES * PAGE; at += 2 * PAGE) {
      buffer.putLong(at, buffer.getLong(at) + 1);
    }
  }

  private static void nullChecks() {
    int caught = 0;
    for (int i = 0; i < 20_000; i++) {
      try {
        sink = (i == 19_999 ? null : "x").toString();
      } catch (NullPointerException expected) {
        caught++;
      }
    }
    assertThat(caught).isEqualTo(1);
  }

  private static int recurse(int depth) {
    return recurse(depth + 1) + 1;
  }

  /** Faults with the stack nearly gone, and overflows it at every depth of a commit. */
  void atTheEndOfTheStack() {
    long before = store.query(tx -> tx.memory(file).getLong(16));
    int[] committed = {0};
    descend(committed);
    assertThat(committed[0]).isPositive();
    store.run(tx -> tx.memory(file).putLong(24, 1));
    assertThat(store.<Long>query(tx -> tx.memory(file).getLong(16)) - before)
        .isEqualTo(store.<Long>query(tx -> tx.memory(file).getLong(PAGE + 16)))
        .isGreaterThanOrEqualTo(committed[0]);
  }

  private void descend(int[] committed) {
    try {
      descend(committed);
    } catch (StackOverflowError bottom) {
      sink = bottom;
    }
    if (committed[0] < 50) {
      store.run(
          tx -> {
            Way.MAPPED.of(tx, file).addLong(16, 1);
            Way.MAPPED.of(tx, file).addLong(PAGE + 16, 1);
          });
      committed[0]++;
    }
  }

  void twoThreadsOnOnePage() throws Exception {
    CyclicBarrier together = new CyclicBarrier(2);
    for (int round = 1; round <= 30; round++) {
      long value = round;
      store.run(tx -> tx.memory(file).fill(0, PAGES * PAGE, (byte) value));
      try (Transaction tx = store.begin()) {
        ByteBuffer buffer = tx.window(file).buffer(0, PAGES * PAGE);
        StoreFixture.inThreads(2, thread -> race(together, buffer, thread, (byte) value));
        tx.commit();
      }
      assertThat(store.<Short>query(tx -> tx.memory(file).getShort(9 * PAGE))).isZero();
    }
    store.run(tx -> tx.memory(file).fill(0, PAGES * PAGE, (byte) 0));
  }

  private static void race(CyclicBarrier together, ByteBuffer buffer, int thread, byte value) {
    try {
      together.await();
    } catch (Exception e) {
      throw new AssertionError(e);
    }
    for (int at = 0; at < PAGES * PAGE; at += PAGE) {
      assertThat(buffer.get(at + PAGE - 1)).isEqualTo(value);
      buffer.put(at + thread, (byte) 0);
    }
  }

  /** Each copy of the library installs a handler, which has to outlive its class loader. */
  void besideASecondCopy() throws Exception {
    store.run(tx -> Way.MAPPED.of(tx, file).addLong(32, 1));
    List<URL> urls = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
      urls.add(Path.of(entry).toUri().toURL());
    }
    try (URLClassLoader loader =
        new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
      String[] arguments = {file.path().getParent().toString(), "increment"};
      loader
          .loadClass(FaultPrograms.class.getName())
          .getMethod("main", String[].class)
          .invoke(null, (Object) arguments);
    }
    System.gc();
    increment();
    assertThat(store.<Long>query(tx -> Way.MAPPED.of(tx, file).getLong(32))).isEqualTo(3);
  }

  void increment() {
    store.run(tx -> Way.MAPPED.of(tx, file).addLong(32, 1));
  }
}
