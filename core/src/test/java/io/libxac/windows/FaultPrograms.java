package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.jna.Pointer;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.fixtures.StoreFixture;
import java.io.File;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.zip.CRC32;

/** What would crash a JVM if the fault handler were wrong, and so runs in a child. */
public final class FaultPrograms {
  private static final int PAGE = 4096;
  private static final int PAGES = 64;
  private static volatile Object sink;

  private final Store store;
  private final MappedFile file;

  private FaultPrograms(Store store, MappedFile file) {
    this.store = store;
    this.file = file;
  }

  public static void main(String[] arguments) throws Exception {
    Path folder = Path.of(arguments[0]);
    Options options = Options.defaults().withDurability(Durability.NONDURABLE);
    try (Store store = Store.open(folder, options)) {
      FaultPrograms programs =
          new FaultPrograms(store, store.map(folder.resolve("data"), PAGES * PAGE));
      for (String name : arguments[1].split(",")) {
        FaultPrograms.class.getDeclaredMethod(name).invoke(programs);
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

  void forbiddenAccess() {
    ByteBuffer stale = store.update(tx -> tx.window(file).buffer(0, 2 * PAGE).putLong(0, 7));
    assertUnchanged(() -> assertJavaError(() -> sink = stale.getLong(0)));
    assertUnchanged(() -> assertJavaError(() -> stale.putLong(0, 8)));
    assertUnchanged(() -> assertJavaError(() -> stale.get(0, new byte[2 * PAGE])));
    assertUnchanged(
        () -> {
          try (Transaction query = store.beginQuery()) {
            ByteBuffer buffer = query.window(file).buffer(0, PAGE);
            assertThatThrownBy(() -> stale.putLong(0, 9))
                .isInstanceOf(IndexOutOfBoundsException.class);
            assertJavaError(() -> buffer.putLong(0, 9));
            assertThat(buffer.getLong(0)).isEqualTo(7);
            assertThatIllegalStateException()
                .isThrownBy(query::commit)
                .withMessageContaining("query");
          }
        });
  }

  /** In compiled code the error could otherwise wait, and surface inside some later commit. */
  void errorComesBeforeTheNextTransaction() {
    ByteBuffer stale = store.update(tx -> tx.window(file).buffer(0, PAGE));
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
    } catch (InternalError expected) {
      return false;
    }
  }

  /** HotSpot cannot turn a fault in these into an error, and would abort on a real SIGBUS. */
  void forbiddenAccessByNativeCode() {
    ByteBuffer stale = store.update(tx -> tx.window(file).buffer(0, PAGES * PAGE));
    for (int i = 0; i < 20_000; i++) {
      try {
        new CRC32().update(stale.clear().limit(64));
      } catch (InternalError allowed) {
        sink = allowed;
      }
    }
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
            tx.window(file).addLong(16, 1);
            tx.window(file).addLong(PAGE + 16, 1);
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
    store.run(tx -> tx.window(file).addLong(32, 1));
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
    assertThat(store.<Long>query(tx -> tx.window(file).getLong(32))).isEqualTo(3);
  }

  void increment() {
    store.run(tx -> tx.window(file).addLong(32, 1));
  }
}
