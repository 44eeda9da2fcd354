package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.MappedFile;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Seeds;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CyclicBarrier;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** Programs that fill the process's budget for windows. Each needs a process of its own. */
final class BudgetPrograms extends StoreFixture {
  /** The stated limit on mappings, and some for the JVM and for what a fault adds at once. */
  private static final int MAX_MAPPINGS = 24_576 + 3000;

  public static void main(String[] arguments) throws Exception {
    BudgetPrograms programs = new BudgetPrograms();
    programs.folder = Path.of(arguments[0]);
    BudgetPrograms.class.getDeclaredMethod(arguments[1]).invoke(programs);
    programs.store.close();
    System.out.println("passed");
  }

  private static List<String> maps() {
    try {
      return Files.readAllLines(Path.of("/proc/self/maps"));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Each thread does its work and then waits, so that its windows stay its own. */
  private static void inLivingThreads(int count, IntConsumer work, Runnable whileAllLive)
      throws Exception {
    CyclicBarrier done = new CyclicBarrier(count, whileAllLive);
    inThreads(
        count,
        thread -> {
          try {
            work.accept(thread);
          } finally {
            assertThat(catchThrowable(done::await)).isNull();
          }
        });
  }

  /** Many open queries, each of which would need 1,400 mappings. */
  void mappings() throws Exception {
    int pages = 2800;
    open(FAST, (long) pages * PAGE);
    Queue<Transaction> queries = new ConcurrentLinkedQueue<>(List.of(store.beginQuery()));
    store.run(
        tx -> {
          for (long page = 0; page < pages; page += 4) {
            tx.memory(file).putLong(page * PAGE, 1);
          }
        });
    inLivingThreads(
        48,
        thread -> {
          Transaction query = store.beginQuery();
          queries.add(query);
          ByteBuffer buffer = query.window(file).buffer(0, pages * PAGE);
          assertThat(IntStream.range(0, pages).mapToLong(page -> buffer.getLong(page * PAGE)).sum())
              .isEqualTo(pages / 4);
        },
        () -> assertThat(maps().size()).isBetween(10_000, MAX_MAPPINGS));
    queries.forEach(Transaction::close);
  }

  private List<MappedFile> sixteenFiles() {
    open();
    return IntStream.range(0, 16)
        .mapToObj(i -> store.map(folder.resolve("f" + i), 1 << 20))
        .toList();
  }

  void descriptors() throws Exception {
    List<MappedFile> files = sixteenFiles();
    inLivingThreads(
        70,
        thread ->
            files.forEach(
                one -> store.run(tx -> tx.window(one).buffer(0, 1 << 20).putInt(thread * PAGE, 1))),
        () -> {
          assertThat(new File("/proc/self/fd").list()).hasSizeLessThan(300);
          for (int i = 0; i < 200; i++) {
            byte value = (byte) i;
            store.run(tx -> tx.memory(file).fill(0, 16 * PAGE, value));
          }
        });
  }

  /** A hot page stays writable beside an open update that has read 9,000 scattered pages. */
  void neighbour() {
    open(FAST, 128 << 20);
    MappedFile counter = store.map(folder.resolve("counter"), PAGE);
    try (Transaction held = store.begin()) {
      ByteBuffer table = held.window(file).buffer(0, 128 << 20);
      assertThat(IntStream.range(0, 9000).map(i -> table.getInt(i * 3 * PAGE)).sum()).isZero();
      long address = 0;
      for (int i = 0; i < 10; i++) {
        int value = i + 1;
        address =
            store.update(
                tx -> {
                  tx.window(counter).buffer(0, PAGE).putInt(0, value);
                  return tx.window(counter).address();
                });
      }
      String start = Long.toHexString(address) + "-";
      assertThat(maps().stream().filter(line -> line.startsWith(start)))
          .singleElement()
          .asString()
          .contains(" rw-s ");
    }
  }

  /**
   * An update's random reads end with the whole table open, and none of it is lost from the read
   * set.
   */
  void scattered() {
    int bytes = 256 << 20;
    open(FAST, bytes);
    try (Transaction tx = store.begin()) {
      ByteBuffer table = tx.window(file).buffer(0, bytes);
      List<Integer> pages = new ArrayList<>(IntStream.range(0, bytes / PAGE).boxed().toList());
      Collections.shuffle(pages, new Random(Seeds.next("scattered")));
      assertThat(pages.stream().mapToInt(page -> table.get(page * PAGE)).sum()).isZero();
      long start = tx.window(file).address();
      assertThat(
              maps().stream()
                  .filter(
                      line ->
                          line.contains(" ---s ")
                              && Long.parseUnsignedLong(line.split("-", -1)[0], 16) - start >>> 28
                                  == 0)
                  .count())
          .as("closed ranges")
          .isZero();
      table.put(0, (byte) 1);
      put((long) pages.get(pages.size() - 1) * PAGE + 64, 1);
      assertThat(commits(tx)).isFalse();
    }
  }

  private void requireKeptAddresses(int threads, List<MappedFile> files) throws Exception {
    CyclicBarrier allOpen = new CyclicBarrier(threads);
    inThreads(
        threads,
        thread -> {
          Supplier<List<Long>> addresses =
              () ->
                  files.stream()
                      .map(
                          one ->
                              store.query(
                                  tx ->
                                      tx.window(one).address()
                                          + tx.window(one).buffer(0, 8).get(0)))
                      .toList();
          List<Long> first = addresses.get();
          assertThat(catchThrowable(allOpen::await)).isNull();
          assertThat(addresses.get()).isEqualTo(first);
        });
  }

  void manyWindows() throws Exception {
    requireKeptAddresses(140, sixteenFiles());
  }

  void sparseFile() throws Exception {
    open(FAST, 256L << 30);
    requireKeptAddresses(100, List.of(file));
  }
}
