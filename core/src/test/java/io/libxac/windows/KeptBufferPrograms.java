package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.Native;
import com.sun.jna.NativeLibrary;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.WindowMode;
import io.libxac.fixtures.StoreFixture;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.function.Consumer;

/** Mistakes with kept buffers that must not pass in silence. They run in a child. */
public final class KeptBufferPrograms extends FaultPrograms {
  private KeptBufferPrograms(Store store, MappedFile file) {
    super(store, file);
  }

  public static void main(String[] arguments) throws Exception {
    run(arguments, KeptBufferPrograms::new);
  }

  void strictModeNamesTheMistakeOnAnyThread() {
    try (Store strict = openStrictly()) {
      MappedFile same = strict.map(file.path(), 0);
      ByteBuffer kept = strict.query(tx -> tx.window(same).buffer(0, 8));
      CompletableFuture.runAsync(
              () -> assertNamed(() -> strict.query(tx -> kept.getLong(0)), "kept for too long"),
              work -> new Thread(work).start())
          .join();
    }
  }

  private Store openStrictly() {
    return Store.open(file.path().getParent(), StoreFixture.FAST.withWindowMode(WindowMode.STRICT));
  }

  /** The scratch page that the first access gets must not hide the second. */
  void repeatedMistakeOfNativeCode() {
    try (Store strict = openStrictly()) {
      MappedFile same = strict.map(file.path(), 0);
      ByteBuffer gone = strict.query(tx -> tx.window(same).buffer(0, 8));
      ByteBuffer idle = closedBuffer();
      for (int i = 0; i < 3; i++) {
        assertNamed(() -> store.run(tx -> clearNatively(idle)), "had not called window()");
        assertNamed(() -> strict.run(tx -> clearNatively(gone)), "kept for too long");
      }
    }
  }

  /** On a JDK with no virtual threads, this runs on the present one. */
  void mistakesOnAVirtualThread() throws Exception {
    Runnable mistakes =
        () -> {
          ByteBuffer idle = closedBuffer();
          assertNamed(() -> store.run(tx -> idle.putLong(0, 9)), "had not called window()");
          repeatedMistakeOfNativeCode();
        };
    FutureTask<Boolean> task = new FutureTask<>(mistakes, true);
    if (Runtime.version().feature() < 21) {
      task.run();
    } else {
      Thread.class.getMethod("startVirtualThread", Runnable.class).invoke(null, task);
    }
    task.get();
  }

  private static void clearNatively(ByteBuffer buffer) {
    NativeLibrary.getInstance("c")
        .getFunction("memset")
        .invokePointer(new Object[] {Native.getDirectBufferPointer(buffer), 0, 8L});
  }

  /** A thread calls {@code window}, but its kept buffer is not of the window that it gets. */
  void bufferOfAnotherWindow() {
    ByteBuffer second;
    try (Transaction holdsTheFirst = store.beginQuery()) {
      holdsTheFirst.window(file).buffer(0, 8);
      second = warmBuffer();
    }
    assertNamed(() -> store.query(tx -> readKept(tx, second)), "was given other addresses");

    ByteBuffer mine = warmBuffer();
    assertNamed(
        () ->
            store.query(
                tx -> {
                  CompletableFuture.runAsync(() -> tx.window(file)).join();
                  return readKept(tx, mine);
                }),
        "was given other addresses");
  }

  private ByteBuffer warmBuffer() {
    return store.query(
        tx -> {
          ByteBuffer buffer = tx.window(file).buffer(0, 8);
          sink = buffer.getLong(0);
          return buffer;
        });
  }

  private long readKept(Transaction tx, ByteBuffer kept) {
    tx.window(file);
    return kept.getLong(0);
  }

  void trespassAfterAnUpdateOfAnotherStore() {
    Path folder = file.path().resolveSibling("inner");
    try (Store inner = Store.open(folder, StoreFixture.FAST)) {
      MappedFile data = inner.map(folder.resolve("data"), PAGE);
      store.run(
          owner -> {
            ByteBuffer buffer = owner.window(file).buffer(0, PAGES * PAGE);
            Consumer<Transaction> trespass =
                own -> {
                  inner.run(tx -> tx.window(data).buffer(0, 8).putLong(0, 1));
                  buffer.putLong(48 * PAGE, 1);
                };
            CompletableFuture.runAsync(
                    () -> assertNamed(() -> store.run(trespass), "another thread's transaction"))
                .join();
          });
    }
    assertThat(store.<Long>read(file, memory -> memory.getLong(48 * PAGE))).isZero();
  }
}
