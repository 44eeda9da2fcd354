package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.ConflictPolicy;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Shared;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ExclusiveTest extends StoreFixture {
  private static final int ROUNDS = 150;

  private MappedFile other() {
    return store.map(folder.resolve("other"), PAGE);
  }

  private static CompletableFuture<Void> elsewhere(Runnable work) {
    return CompletableFuture.runAsync(work, task -> new Thread(task).start());
  }

  private static void increment(Memory memory) {
    memory.putLong(0, memory.getLong(0) + 1);
  }

  private static Shared<ByteBuffer> share(Store store, MappedFile file) {
    return store.share(file, buffer -> buffer.order(ByteOrder.LITTLE_ENDIAN));
  }

  /** Two processes of three threads name two files in either order, among ordinary writers. */
  @ParameterizedTest
  @EnumSource
  void everyBodyRunsOnceAmongOtherWriters(ConflictPolicy policy) throws Exception {
    open(FAST.withPolicy(policy), PAGE);
    MappedFile other = other();
    long seed = Seeds.next("ExclusiveTest");
    try (Child child =
        Child.start(Mixer.class, storeFolder(), dataFile(), other.path(), seed + 9)) {
      child.await("mixing");
      Mixer.mix(store, List.of(file, other), seed);
      child.succeed();
    }
    assertThat(get(0)).isEqualTo(6 * ROUNDS);
    assertThat(store.<Long>read(other, memory -> memory.getLong(0))).isEqualTo(6 * ROUNDS);
  }

  static final class Mixer {
    public static void main(String[] arguments) throws Exception {
      try (Store store = Store.attach(Path.of(arguments[0]))) {
        List<MappedFile> files =
            List.of(store.map(Path.of(arguments[1]), 0), store.map(Path.of(arguments[2]), 0));
        System.out.println("mixing");
        mix(store, files, Long.parseLong(arguments[3]));
      }
    }

    static void mix(Store store, List<MappedFile> files, long seed) throws Exception {
      List<Shared<ByteBuffer>> structures = files.stream().map(one -> share(store, one)).toList();
      inThreads(
          3,
          thread -> {
            Random random = new Random(seed + thread);
            for (int round = 0; round < ROUNDS; round++) {
              List<MappedFile> order = new ArrayList<>(files);
              Collections.shuffle(order, random);
              int way = random.nextInt(3);
              int[] runs = {0};
              Consumer<Transaction> body =
                  tx -> {
                    runs[0]++;
                    for (MappedFile one : order) {
                      if (way < 2) {
                        increment(Way.values()[way].of(tx, one));
                      } else {
                        structures.get(files.indexOf(one)).run(b -> b.putLong(0, b.getLong(0) + 1));
                      }
                    }
                  };
              if (random.nextInt(3) > 0) {
                store.run(body);
              } else {
                store.runExclusively(order, body::accept);
                assertThat(runs[0]).isEqualTo(1);
              }
            }
          });
    }
  }

  @Test
  void onlyWritersOfItsFilesWait() throws Exception {
    open();
    MappedFile other = other();
    List<CompletableFuture<Void>> writers = new ArrayList<>();
    store.runExclusively(
        List.of(file),
        tx -> {
          tx.memory(file).putLong(0, 10);
          writers.add(elsewhere(() -> store.run(t -> increment(t.memory(file)))));
          writers.add(elsewhere(() -> store.run(t -> t.memory(file).addLong(0, 100))));
          writers.add(elsewhere(() -> put(PAGE, 7)));
          elsewhere(
                  () -> {
                    store.run(t -> increment(t.memory(other)));
                    store.runExclusively(List.of(other), t -> increment(t.memory(other)));
                    assertThat(get(0)).isZero();
                  })
              .join();
          Thread.sleep(300); // Longer than a hold that lapses would last.
          assertThat(writers).noneMatch(CompletableFuture::isDone);
        });
    writers.forEach(CompletableFuture::join);
    assertThat(List.of(get(0), get(PAGE))).containsExactly(111L, 7L);
    assertThat(store.stats().turnWait()).isPositive();
  }

  @Test
  void aWriterThatHasAStructuresTurnLetsTheHolderHaveIt() throws Exception {
    open();
    Shared<ByteBuffer> shared = share(store, file);
    CountDownLatch inTurn = new CountDownLatch(1);
    store
        .updateExclusively(
            List.of(file),
            tx -> {
              CompletableFuture<Void> writer =
                  elsewhere(
                      () ->
                          shared.run(
                              buffer -> {
                                buffer.putLong(0, buffer.getLong(0) + 1);
                                inTurn.countDown();
                              }));
              inTurn.await();
              shared.run(buffer -> buffer.putLong(0, 10));
              return writer;
            })
        .join();
    assertThat(get(0)).isEqualTo(11);
  }

  @Test
  void waitsObeyTheTimeoutAndAKilledHolderFreesItsFiles() {
    open(FAST.withTimeout(Duration.ofMillis(200)), PAGE);
    try (Child holder = Child.start(Holder.class, storeFolder(), dataFile())) {
      holder.await("holding");
      AtomicInteger runs = new AtomicInteger();
      assertThatThrownBy(() -> store.runExclusively(List.of(file), tx -> runs.incrementAndGet()))
          .isInstanceOf(ConflictException.class)
          .hasMessageContaining("has not run");
      assertThat(runs).hasValue(0);
      assertThatThrownBy(() -> store.run(tx -> increment(tx.memory(file))))
          .isInstanceOf(ConflictException.class)
          .hasMessageContaining("limit on time");
      assertThatThrownBy(() -> put(0, 5))
          .isInstanceOf(ConflictException.class)
          .hasMessageContaining("wait for an exclusive update");
      holder.kill();
      holder.exitCode();
    }
    store.run(tx -> increment(tx.memory(file)));
    store.runExclusively(List.of(file), tx -> increment(tx.memory(file)));
    assertThat(get(0)).isEqualTo(2);
  }

  /** The timeout is shorter than the time for which a waiter is given way to. */
  @Test
  void aKilledWaiterHoldsUpNobody() throws InterruptedException {
    open(FAST.withTimeout(Duration.ofMillis(3)), PAGE);
    store.runExclusively(
        List.of(file),
        tx -> {
          try (Child waiter = Child.start(Holder.class, storeFolder(), dataFile())) {
            waiter.await("asking");
            Thread.sleep(300);
            waiter.kill();
            waiter.exitCode();
          }
        });
    store.runExclusively(List.of(file), tx -> increment(tx.memory(file)));
    assertThat(get(0)).isEqualTo(1);
  }

  static final class Holder {
    public static void main(String[] arguments) throws IOException {
      Store store = Store.attach(Path.of(arguments[0]));
      MappedFile file = store.map(Path.of(arguments[1]), 0);
      System.out.println("asking");
      store.runExclusively(
          List.of(file),
          tx -> {
            tx.memory(file).putLong(0, 99);
            System.out.println("holding");
            System.in.read();
          });
    }
  }

  @Test
  void mistakesAreRefusedByNameAndFreeTheFiles() {
    open();
    MappedFile other = other();
    List<MappedFile> files = List.of(file);
    Shared<ByteBuffer> shared = share(store, other);
    for (Consumer<Transaction> touch :
        List.<Consumer<Transaction>>of(
            tx -> tx.memory(other),
            tx -> tx.window(other),
            tx -> store.read(other, Memory::size),
            tx -> shared.query(buffer -> buffer.get(0)),
            tx -> store.runExclusively(List.of(other), inner -> {}))) {
      assertThatIllegalStateException()
          .isThrownBy(() -> store.runExclusively(files, touch::accept))
          .withMessageContainingAll("only the files that it named", other.path().toString());
    }
    assertThatIllegalStateException()
        .isThrownBy(() -> store.run(tx -> store.runExclusively(files, inner -> {})))
        .withMessageContaining("inside an ordinary transaction");
    assertThatIllegalStateException()
        .isThrownBy(() -> store.runExclusively(files, tx -> put(0, 1)))
        .withMessageContaining("cannot wait for one");
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                store.runExclusively(
                    files,
                    tx -> store.detached(() -> store.updateExclusively(List.of(other), t -> 1))))
        .withMessageContaining("cannot wait for one");
    assertThatIllegalArgumentException().isThrownBy(() -> store.runExclusively(List.of(), t -> {}));
    try (Store reader = Store.open(storeFolder(), FAST.withReadOnly(true))) {
      assertThatThrownBy(() -> reader.runExclusively(List.of(reader.map(dataFile(), 0)), t -> {}))
          .isInstanceOf(XacException.class)
          .hasMessageContaining("read-only");
    }
    put(0, 3);
    assertThat(store.<Long>read(other, memory -> memory.getLong(0))).isZero();
  }

  @Test
  void itNestsRollsBackAndHasAnIdentifier() {
    open();
    List<MappedFile> files = List.of(file);
    IOException failure = new IOException("the body's own");
    assertThatThrownBy(
            () ->
                store.runExclusively(
                    files,
                    tx -> {
                      increment(tx.memory(file));
                      throw failure;
                    }))
        .isSameAs(failure);
    TransactionId id =
        store.updateExclusively(
            files,
            tx -> {
              store.runExclusively(files, inner -> increment(inner.memory(file)));
              store.run(inner -> increment(inner.memory(file)));
              return tx.id();
            });
    assertThat(store.isDone(id)).isTrue();
    assertThat(get(0)).isEqualTo(2);
  }

  /** Each attempt has another thread commit to both files, and notes which commits got through. */
  @Test
  void priorityHoldsUpOnlyTheFilesThatTheUpdateHasTouched() {
    open();
    MappedFile other = other();
    List<CompletableFuture<Void>> rivals = new ArrayList<>();
    List<Duration> waits = new ArrayList<>();
    store.run(
        tx -> {
          increment(tx.memory(file));
          Duration before = store.stats().turnWait();
          elsewhere(() -> store.run(t -> increment(t.memory(other)))).join();
          waits.add(store.stats().turnWait().minus(before));
          rivals.add(elsewhere(() -> store.run(t -> t.memory(file).addLong(0, 1))));
          if (rivals.size() <= 5) {
            rivals.get(rivals.size() - 1).join();
          }
        });
    rivals.forEach(CompletableFuture::join);
    assertThat(waits).hasSizeGreaterThan(5).allMatch(Duration::isZero);
    assertThat(get(0)).isEqualTo(rivals.size() + 1);
  }
}
