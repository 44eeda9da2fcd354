package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.NativeLibrary;
import io.libxac.CommitUnknownException;
import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.Way;
import io.libxac.os.SystemException;
import io.libxac.testing.Seeds;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Fails the library's system calls in turn, as a shortage of descriptors or memory would. Only the
 * step that meets the failure may fail, with the cause, and it must succeed when it is tried again.
 */
class ShortageTest {
  private static final int PAGE = 4096;
  private static final int PAGES = 300;

  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({"DURABLE, 24", "NONDURABLE, 12"})
  void someCalls(Durability level, int errno) {
    int stride = 149;
    run(level, errno, new Random(Seeds.next("ShortageTest")).nextInt(stride), stride);
  }

  @Tag("soak")
  @ParameterizedTest
  @CsvSource({"DURABLE, 24", "DURABLE, 12", "DEFERRED, 24", "NONDURABLE, 24", "NONDURABLE, 12"})
  void everyCall(Durability level, int errno) {
    for (int first = 0; first < 32; first++) {
      run(level, errno, first, 32);
    }
  }

  private void run(Durability level, int errno, int first, int stride) {
    Path library = Tools.library("shortage", folder);
    List<String> output =
        Tools.runPreloading(library, Life.class, library, folder, level, errno, first, stride);
    List<String> failures = output.stream().filter(line -> line.startsWith("failed ")).toList();
    assertThat(failures).hasSizeGreaterThan(600 / stride);
    System.out.printf(
        "ShortageTest %s, error %d: %d calls failed%n", level, errno, failures.size());
  }

  /**
   * A store from creation to closing. Every update adds one to a counter, so none may run twice.
   */
  static final class Life {
    private final Path root;
    private final Options options;
    private final String cause;
    private Store store;
    private MappedFile file;
    private boolean hasFailed;

    Life(Path root, Durability level, int errno) {
      this.root = root;
      this.options = Ledger.options(level);
      this.cause =
          errno == SystemException.EMFILE ? "Too many open files" : "Cannot allocate memory";
    }

    public static void main(String[] arguments) {
      NativeLibrary library = NativeLibrary.getInstance(arguments[0]);
      Durability level = Durability.valueOf(arguments[2]);
      int errno = Integer.parseInt(arguments[3]);
      int first = Integer.parseInt(arguments[4]);
      new Life(Path.of(arguments[1], "loading" + first), level, errno).live();
      for (int call = first; ; call += Integer.parseInt(arguments[5])) {
        Life life = new Life(Path.of(arguments[1], "life" + call), level, errno);
        library.getFunction("fail_call").invokeVoid(new Object[] {call, errno});
        String failed;
        try {
          life.live();
        } finally {
          failed = library.getFunction("failed_call").invokeString(new Object[0], false);
          library.getFunction("fail_call").invokeVoid(new Object[] {-1, 0});
          System.out.println(
              failed.isEmpty() ? "no more calls" : "failed " + failed + ", call " + call);
        }
        life.check();
        if (failed.isEmpty()) {
          return;
        }
      }
    }

    private void live() {
      step(() -> store = Store.open(root.resolve("store"), options));
      step(() -> file = store.map(root.resolve("data"), 4 * PAGE));
      step(() -> store.run(tx -> count(Way.CHECKED.of(tx, file))));
      step(() -> store.run(tx -> count(Way.MAPPED.of(tx, file))));
      step(() -> store.run(tx -> tx.memory(file).grow(PAGES * PAGE)));
      for (Way way : List.of(Way.CHECKED, Way.WINDOW, Way.CHECKED)) {
        step(() -> store.run(tx -> countAndFill(way.of(tx, file))));
      }
      step(
          () ->
              assertThat(store.<Long>query(tx -> Way.MAPPED.of(tx, file).getLong(0))).isEqualTo(5));
      step(store::checkpoint);
      step(() -> store.verify(file));
      step(() -> store.run(tx -> count(Way.MAPPED.of(tx, file))));
      step(store::close);
    }

    private static void count(Memory memory) {
      memory.putLong(0, memory.getLong(0) + 1);
    }

    private static void countAndFill(Memory memory) {
      count(memory);
      memory.fill(PAGE, (PAGES - 1) * PAGE, (byte) memory.getLong(0));
    }

    private void step(Runnable action) {
      try {
        action.run();
      } catch (XacException e) {
        if (hasFailed
            || e instanceof CommitUnknownException
            || e instanceof CorruptStoreException
            || !e.getMessage().contains(cause)) {
          throw e;
        }
        hasFailed = true;
        action.run();
      }
    }

    private void check() {
      try (Store reopened = Store.open(root.resolve("store"), options)) {
        MappedFile data = reopened.map(root.resolve("data"), 0);
        byte[] fives = new byte[(PAGES - 1) * PAGE];
        Arrays.fill(fives, (byte) 5);
        assertThat(reopened.<Long>read(data, memory -> memory.getLong(0))).isEqualTo(6);
        assertThat(
                reopened.<Integer>read(
                    data, memory -> memory.compare(PAGE, fives, 0, fives.length)))
            .isZero();
        reopened.verify(data);
      }
    }
  }
}
