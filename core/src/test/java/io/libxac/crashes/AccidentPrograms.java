package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.CommitUnknownException;
import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.Way;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Real stack overflows and a really full heap, in a JVM of their own that then lives on. */
public final class AccidentPrograms {
  private static final int PAGE = 4096;
  private static Object[] ballast;

  private final Path folder;
  private final Options options;
  private final Store store;
  private final MappedFile file;
  private final Consumer<Transaction> checked;
  private final Consumer<Transaction> mapped;

  // What the callers were told. Fields, because there may be no stack left for a call.
  private long committed;
  private long unknown;
  private long errors;
  private boolean through;

  private AccidentPrograms(Path folder, Durability level) {
    this.folder = folder;
    options = Options.defaults().withDurability(level).withCheckpointLogBytes(64 << 10);
    store = Store.open(folder.resolve("store"), options);
    file = store.map(folder.resolve("data"), 4 * PAGE);
    checked = tx -> increment(tx.memory(file));
    mapped = tx -> increment(Way.MAPPED.of(tx, file));
  }

  /** Prints the least and the most that the two counters may be, and waits to be killed. */
  public static void main(String[] arguments) throws Exception {
    AccidentPrograms programs =
        new AccidentPrograms(Path.of(arguments[0]), Durability.valueOf(arguments[1]));
    AccidentPrograms.class.getDeclaredMethod(arguments[2]).invoke(programs);
    System.out.println("errors " + programs.errors);
    System.out.println("counts " + programs.committed + " " + programs.unknown);
    System.in.read();
  }

  private static void increment(Memory memory) {
    memory.putLong(0, memory.getLong(0) + 1);
    memory.addLong(PAGE, 1);
  }

  private void warmUp(int commits) {
    for (int i = 0; i < commits; i++) {
      store.run(i % 50 == 0 ? mapped : checked);
      store.read(file, Memory::size);
      committed++;
    }
  }

  /** Overflows at every depth of each call: before anything has run, and once it is compiled. */
  void overflow() throws Exception {
    for (int stage = 0; stage < 2; stage++) {
      Thread deep = new Thread(null, this::diveOften, "deep", 256 << 10);
      deep.setUncaughtExceptionHandler(AccidentPrograms::halt);
      deep.start();
      deep.join();
      warmUp(options.durability() == Durability.DURABLE ? 1000 : 20_000);
    }
  }

  private static void halt(Thread thread, Throwable failure) {
    failure.printStackTrace();
    Runtime.getRuntime().halt(1);
  }

  private void diveOften() {
    Path other = folder.resolve("other");
    List<Runnable> commits =
        List.of(
            () -> store.run(checked),
            () -> store.run(mapped),
            this::commitByHand,
            this::nest,
            () -> store.runExclusively(List.of(file), checked::accept));
    List<Runnable> others =
        List.of(() -> store.read(file, Memory::size), store::checkpoint, store::stats);
    if (Runtime.version().feature() > 17) {
      // There, an overflow while a lambda is first linked can break it, loudly, for good.
      warmUp(3000);
      commits.forEach(Runnable::run);
      committed += commits.size();
      others.forEach(Runnable::run);
    }
    for (int round = 0; round < 4; round++) {
      commits.forEach(call -> diveUntilThrough(call, 1));
      others.forEach(call -> diveUntilThrough(call, 0));
    }
    Store.open(other, options).close();
    Store.open(other, options).close();
    diveUntilThrough(() -> Store.open(other, options).close(), 0);
  }

  private void commitByHand() {
    try (Transaction tx = store.begin()) {
      checked.accept(tx);
      tx.commit();
    }
  }

  private void nest() {
    store.run(tx -> store.run(checked));
  }

  private void diveUntilThrough(Runnable call, int commits) {
    through = false;
    dive(call, commits);
  }

  private void dive(Runnable call, int commits) {
    try {
      dive(call, commits);
    } catch (StackOverflowError bottom) {
      through = false;
    }
    if (!through) {
      try {
        call.run();
        committed += commits;
        through = true;
      } catch (StackOverflowError e) {
        errors++;
      } catch (InternalError e) {
        errors++; // The JDK wraps an overflow that comes while it links a lambda.
      } catch (CommitUnknownException e) {
        unknown++;
      }
    }
  }

  /** Commits from compiled code while the heap is full, then sees that the threads still work. */
  void fullHeap() throws Exception {
    warmUp(options.durability() == Durability.DURABLE ? 6000 : 20_000);
    CompletableFuture<Long> woken = new CompletableFuture<>();
    Thread watcher = new Thread(() -> watch(woken));
    watcher.start();
    while (watcher.getState() != Thread.State.TIMED_WAITING) {
      Thread.sleep(1);
    }
    for (int round = 0; round < 2; round++) {
      try {
        commitWhileFillingTheHeap();
      } catch (OutOfMemoryError fromTheTestItself) {
        unknown++; // The JVM may have dropped the frame that counts.
      }
      ballast = null;
      warmUp(100);
    }
    store.run(tx -> tx.memory(file).putLong(2 * PAGE, 7));
    assertThat(woken.get(60, TimeUnit.SECONDS)).isEqualTo(7);

    while (options.durability() == Durability.DEFERRED && !Internals.isSynced(store)) {
      Thread.sleep(10);
    }
  }

  private void watch(CompletableFuture<Long> woken) {
    try {
      woken.complete(
          store.await(
              tx -> tx.memory(file).getLong(2 * PAGE) == 0 ? null : 7L, Duration.ofDays(1)));
    } catch (InterruptedException e) {
      woken.completeExceptionally(e);
    }
  }

  private void commitWhileFillingTheHeap() throws InterruptedException {
    for (int size = 1 << 16; size > 0; ) {
      try {
        Object[] more = new Object[size];
        more[0] = ballast;
        ballast = more;
      } catch (OutOfMemoryError full) {
        size /= 8;
      }
    }
    // Each failure frees a little, so that the next commit gets further before it fails.
    for (int failures = 0, calls = 0; failures < 12 && calls < 2000; calls++) {
      try {
        store.run(checked);
        committed++;
        ballast = new Object[] {ballast};
      } catch (OutOfMemoryError e) {
        errors++;
        failures++;
        ballast = failures % 2 == 0 ? (Object[]) ballast[0] : ballast;
      } catch (CommitUnknownException e) {
        unknown++;
      }
    }
    Thread.sleep(120);
  }
}
