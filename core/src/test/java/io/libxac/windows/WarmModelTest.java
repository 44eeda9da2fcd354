package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * One kept buffer against an array, in a file far larger than a window keeps frames for. Between
 * the window's transactions another Store object commits, grows the file and checkpoints.
 */
class WarmModelTest extends StoreFixture {
  private static final int FIRST_PAGES = 6000;
  private static final int MAX_PAGES = 7000;

  private final Random random = new Random(Seeds.next("WarmModelTest"));
  private long[] model = new long[FIRST_PAGES];
  private Store other;
  private MappedFile otherFile;
  private ByteBuffer kept;

  @ParameterizedTest
  @EnumSource
  void theWindowAlwaysShowsItsSnapshot(Durability level) {
    explore(level, level == Durability.NONDURABLE ? 4000 : 1500);
  }

  @Test
  void alsoInUnitsOfLargerSystemPages() {
    try (Child child =
        Child.start(List.of("-Dlibxac.test.pageBytes=65536"), WarmModelTest.class, folder)) {
      child.succeed();
    }
  }

  public static void main(String[] arguments) {
    WarmModelTest test = new WarmModelTest();
    test.folder = Path.of(arguments[0]);
    test.explore(Durability.NONDURABLE, 1000);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void atLength(Durability level) {
    explore(level, 200_000);
  }

  private void explore(Durability level, int steps) {
    Options options = Options.defaults().withDurability(level);
    open(options, (long) FIRST_PAGES * PAGE);
    kept = store.update(tx -> tx.window(file).buffer(0, FIRST_PAGES * PAGE));
    try (Store second = Store.open(storeFolder(), options)) {
      other = second;
      otherFile = second.map(dataFile(), 0);
      for (int step = 0; step < steps; step++) {
        int choice = random.nextInt(1000);
        if (choice < 400) {
          store.query(tx -> read(tx, model, 6));
        } else if (choice < 850) {
          update();
        } else if (choice < 970) {
          commitElsewhere(1 + random.nextInt(3));
        } else {
          doSomethingRare();
        }
      }
      store.query(tx -> readAll(tx, model));
    }
    assertThat(store.stats().aborts()).isZero();
    assertThat(IntStream.range(0, model.length).filter(p -> get(at(p)) != model[p])).isEmpty();
  }

  private void doSomethingRare() {
    switch (random.nextInt(30)) {
      case 0 -> commitElsewhere(5000); // More than the ring of recent pages holds.
      case 1 -> store.query(tx -> readAll(tx, model));
      case 2 -> store.run(tx -> model = write(tx, model.clone(), 1500));
      case 3, 4, 5 -> other.checkpoint();
      case 6, 7 -> {
        try (Transaction exact = store.begin()) {
          model = write(exact, model.clone(), 2);
          exact.commit();
        }
      }
      case 8, 9, 10, 11, 12, 13 -> {
        model = Arrays.copyOf(model, Math.min(model.length + 3, MAX_PAGES));
        other.run(tx -> tx.memory(otherFile).grow((long) model.length * PAGE));
      }
      default -> readAnOldSnapshot();
    }
  }

  /**
   * The window goes forward, back to a snapshot that a checkpoint has passed, and forward again.
   */
  private void readAnOldSnapshot() {
    long[] then = model.clone();
    try (Transaction old = store.beginQuery()) {
      commitElsewhere(4);
      update();
      read(old, then, 10);
      commitElsewhere(4);
      if (random.nextInt(4) == 0) {
        other.checkpoint();
      }
      read(old, then, 10);
      old.commit();
    }
  }

  private void update() {
    boolean fails = random.nextInt(10) == 0;
    long[][] next = {null};
    try {
      store.run(
          tx -> {
            read(tx, model, 3);
            next[0] = write(tx, model.clone(), 1 + random.nextInt(2));
            if (random.nextInt(8) == 0) {
              try (Transaction undone = tx.beginNested()) {
                undone.memory(file).grow((MAX_PAGES + 1L) * PAGE);
                undone.window(file).buffer(at(model.length), 8).putLong(0, -1);
                write(undone, next[0].clone(), 2);
              }
            }
            read(tx, next[0], 3);
            if (fails) {
              throw new ArithmeticException();
            }
          });
      model = next[0];
    } catch (ArithmeticException rolledBack) {
      assertThat(fails).isTrue();
    }
  }

  private void commitElsewhere(int pages) {
    other.run(
        tx -> {
          for (int i = 0; i < pages; i++) {
            int page = pages > 100 ? i : anyPage(model);
            model[page] = random.nextLong();
            tx.memory(otherFile).putLong(at(page), model[page]);
          }
        });
  }

  private long[] write(Transaction tx, long[] values, int count) {
    ByteBuffer bytes = buffer(tx, values);
    for (int i = 0; i < count; i++) {
      int page = count > 100 ? random.nextInt(values.length) : anyPage(values);
      values[page] = random.nextLong();
      bytes.putLong(at(page), values[page]);
    }
    return values;
  }

  private Object read(Transaction tx, long[] values, int count) {
    ByteBuffer bytes = buffer(tx, values);
    for (int i = 0; i < count; i++) {
      int page = anyPage(values);
      assertThat(bytes.getLong(at(page))).as("page %d", page).isEqualTo(values[page]);
    }
    return tx;
  }

  private Object readAll(Transaction tx, long[] values) {
    ByteBuffer bytes = buffer(tx, values);
    assertThat(IntStream.range(0, values.length).filter(p -> bytes.getLong(at(p)) != values[p]))
        .isEmpty();
    return tx;
  }

  private ByteBuffer buffer(Transaction tx, long[] values) {
    Window window = tx.window(file);
    return values.length == FIRST_PAGES ? kept : window.buffer(0, values.length * PAGE);
  }

  /** A few pages get most of the accesses, and so do those at the end of the file. */
  private int anyPage(long[] values) {
    return switch (random.nextInt(4)) {
      case 0 -> random.nextInt(5) * 3;
      case 1 -> values.length - 1 - random.nextInt(6);
      default -> random.nextInt(values.length);
    };
  }

  private static int at(int page) {
    return page * PAGE + page % 512 * 8;
  }
}
