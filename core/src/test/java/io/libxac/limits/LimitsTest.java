package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class LimitsTest extends StoreFixture {
  @ParameterizedTest
  @EnumSource
  void fileGrowsToItsLimitUnderAReader(Way way) throws IOException {
    open(Options.defaults(), 100);
    try (Store other = Store.open(storeFolder());
        Transaction reader = other.beginQuery()) {
      MappedFile same = other.map(dataFile(), 0);
      for (long size : new long[] {(2L << 30) + 5, 100L << 30, Memory.MAX_SIZE}) {
        store.run(tx -> way.of(tx, file).grow(size));
        store.run(tx -> way.of(tx, file).putLong(size - 8, size));
        assertThat(other.<Long>query(tx -> way.of(tx, same).getLong(size - 8))).isEqualTo(size);
      }
      assertThat(way.of(reader, same).size()).isEqualTo(100);
      assertThat(other.stats().poolBytes()).isEqualTo(2 << 20); // The least that it takes.
    }
    store.close();
    assertThat(Files.size(dataFile())).isEqualTo(Memory.MAX_SIZE);
    open();
    assertThat(get(Memory.MAX_SIZE - 8)).isEqualTo(Memory.MAX_SIZE);
    assertThat(Files.size(storeFolder().resolve("xac.control"))).isLessThan(3 << 20);
  }

  @Test
  void mapExtendsAndNeverShortens() {
    open();
    store.map(dataFile(), 1);
    assertThat(dataFile()).hasSize(16 * PAGE);
    store.map(dataFile(), 20 * PAGE + 1);
    assertThat(dataFile()).hasSize(20 * PAGE + 1);
  }

  @Test
  void liveTransactionsHaveALimitThatIsNamed() {
    open(FAST.withTimeout(Duration.ofMillis(100)), 2047L * PAGE);
    List<Transaction> live = new ArrayList<>();
    for (long i = 0; i < 2047; i++) {
      live.add(store.begin());
      (i < 1024 ? Way.MAPPED : Way.CHECKED).of(live.get((int) i), file).putLong(i * PAGE, i);
    }
    assertThatThrownBy(store::beginQuery)
        .isInstanceOf(StoreFullException.class)
        .hasMessageContaining("2047 live transactions");
    store.checkpoint();
    live.forEach(Transaction::commit);
    assertThat(get(1023L * PAGE) + get(2046L * PAGE)).isEqualTo(1023 + 2046);
  }

  /** An open Store is a process to the engine, with its own descriptors, locks and mappings. */
  @Tag("soak")
  @Test
  void processesHaveALimitThatIsNamed() {
    open();
    List<Store> stores = new ArrayList<>();
    try {
      while (stores.size() < 1023) {
        stores.add(Store.attach(storeFolder()));
      }
      assertThatThrownBy(() -> Store.attach(storeFolder()))
          .isInstanceOf(StoreFullException.class)
          .hasMessageContaining("1024 processes");
      stores.forEach(each -> each.run(tx -> tx.memory(each.map(dataFile(), 0)).addLong(0, 1)));
      assertThat(store.stats().processes()).isEqualTo(1024);
    } finally {
      stores.forEach(Store::close);
    }
    assertThat(get(0)).isEqualTo(1023);
  }

  @Tag("soak")
  @Test
  @Timeout(900)
  void realProcessesByTheHundred() {
    open(Options.defaults(), PAGE);
    List<Child> children = new ArrayList<>();
    try {
      while (children.size() < 256) {
        children.add(Child.start(List.of("-Xmx16m"), Visitor.class, storeFolder(), dataFile()));
        children.get(children.size() - 1).await("joined");
      }
      assertThat(store.stats().processes()).isEqualTo(257);
      children.forEach(child -> child.send("go"));
      children.forEach(Child::succeed);
    } finally {
      children.forEach(Child::close);
    }
    assertThat(get(0)).isEqualTo(256);
  }

  @Test
  void closedStoreIsCollectedThoughItsThreadLivesOn() {
    open();
    store.run(tx -> tx.window(file).buffer(0, 8).putLong(0, 1));
    WeakReference<Object> insides = new WeakReference<>(Internals.engine(store).session.shared);
    WeakReference<Object> lifetime = new WeakReference<>(Internals.engine(store).session.lifetime);
    store.close();
    store = null;
    file = null;
    for (int i = 0; i < 100 && !(insides.refersTo(null) && lifetime.refersTo(null)); i++) {
      System.gc();
      Backoff.sleep(10_000_000);
    }
    assertThat(insides.get()).isNull();
    assertThat(lifetime.get()).isNull();
  }

  static final class Visitor {
    public static void main(String[] arguments) throws IOException {
      try (Store store = Store.attach(Path.of(arguments[0]))) {
        MappedFile file = store.map(Path.of(arguments[1]), 0);
        System.out.println("joined");
        System.in.read();
        store.run(tx -> tx.memory(file).putLong(0, tx.memory(file).getLong(0) + 1));
      }
    }
  }

  @Test
  void filesHaveALimitThatIsNamed() {
    open();
    for (int i = 1; i < 256; i++) {
      store.map(folder.resolve("f" + i), 8);
    }
    assertThatThrownBy(() -> store.map(folder.resolve("more"), 8))
        .isInstanceOf(StoreFullException.class)
        .hasMessageContaining("256 files");
    assertThat(folder.resolve("more")).doesNotExist();
  }

  @Tag("soak")
  @Test
  void largeTransactionsFitASmallHeap() {
    runLarge(Durability.NONDURABLE);
  }

  @Tag("soak")
  @Test
  void largeDurableTransactionFitsSmallHeap() {
    runLarge(Durability.DURABLE);
  }

  private void runLarge(Durability durability) {
    try (Child child = Jdks.CURRENT.start(List.of("-Xmx16m"), Large.class, folder, durability)) {
      child.succeed().forEach(System.out::println);
    }
    assertThat(dataFile()).hasSize(400_000L * PAGE);
  }

  static final class Large {
    public static void main(String[] arguments) {
      Path folder = Path.of(arguments[0]);
      Options options = Options.defaults().withDurability(Durability.valueOf(arguments[1]));
      try (Store store = Store.open(folder, options)) {
        MappedFile file = store.map(folder.resolve("data"), 400_000L * PAGE);
        long started = System.nanoTime();
        store.run(tx -> tx.memory(file).fill(0, 1 << 30, (byte) 1));
        System.out.println(
            "1 GiB, " + arguments[1] + ": " + (System.nanoTime() - started) / 1_000_000 + " ms");
        started = System.nanoTime();
        try (Transaction exact = store.begin()) {
          assertThat(touchAlternatePages(exact.window(file))).isEqualTo(1 << 17);
        }
        System.out.println("200,000 faults: " + (System.nanoTime() - started) / 1_000_000 + " ms");
        long sum = store.update(tx -> touchAlternatePages(tx.window(file)));
        assertThat(sum).isEqualTo(1 << 17);
        assertThat(store.<Byte>query(tx -> tx.memory(file).getByte(399_900L * PAGE)))
            .isEqualTo((byte) 2);
        assertThat(store.<Byte>query(tx -> tx.memory(file).getByte((1 << 30) - 1)))
            .isEqualTo((byte) 1);
      }
    }

    private static long touchAlternatePages(Window window) {
      ByteBuffer buffer = window.buffer(0, 400_000 * PAGE);
      long sum = 0;
      for (int page = 0; page < 400_000; page += 2) {
        sum += buffer.get(page * PAGE);
        if (page % 100 == 0) {
          buffer.put(page * PAGE, (byte) 2);
        }
      }
      return sum;
    }
  }
}
