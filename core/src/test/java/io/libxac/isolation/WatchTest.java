package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.FutureTask;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class WatchTest extends StoreFixture {
  private static final Duration FOR_EVER = Duration.ofDays(1000_000);

  private final Semaphore probes = new Semaphore(0);
  private Thread watcher;

  private FutureTask<Long> watch(Way way) throws InterruptedException {
    FutureTask<Long> result =
        new FutureTask<>(
            () ->
                store.await(
                    tx -> {
                      long value = way.ifAvailable().of(tx, file).getLong(0);
                      probes.release();
                      return value == 0 ? null : value;
                    },
                    FOR_EVER));
    watcher = new Thread(result);
    watcher.start();
    probes.acquire();
    return result;
  }

  @ParameterizedTest
  @EnumSource
  void wakesOnlyForWhatItRead(Way way) throws Exception {
    open(FAST, 4000L * PAGE);
    FutureTask<Long> result = watch(way);
    for (int i = 1; i < 4000; i++) {
      put(way == Way.CHECKED && i % 2 == 0 ? 64 : (long) i * PAGE, i);
    }
    assertThat(probes.availablePermits()).isZero();
    put(0, 7);
    assertThat(result.get()).isEqualTo(7);
  }

  /** A lost wake-up would stop the two for good. */
  @ParameterizedTest
  @EnumSource
  void processesTakeTurns(Durability durability) throws Exception {
    open(Options.defaults().withDurability(durability), PAGE);
    try (Child child = Child.start(Partner.class, storeFolder(), dataFile())) {
      Partner.play(store, file, 0);
      child.succeed();
    }
    assertThat(get(0)).isEqualTo(1000);
  }

  static final class Partner {
    public static void main(String[] arguments) throws InterruptedException {
      try (Store store = Store.attach(Path.of(arguments[0]))) {
        play(store, store.map(Path.of(arguments[1]), 0), 1);
      }
    }

    static void play(Store store, MappedFile file, int first) throws InterruptedException {
      for (long next = first; next < 1000; next += 2) {
        long turn = next;
        store.await(tx -> tx.memory(file).getLong(0) == turn ? true : null, FOR_EVER);
        store.run(tx -> tx.memory(file).addLong(0, 1));
      }
    }
  }

  @Test
  void endsOnTimeoutInterruptAndClose() throws Exception {
    open();
    assertThat(store.<Object>await(tx -> null, Duration.ofMillis(10))).isNull();
    store.run(
        tx -> assertThatIllegalStateException().isThrownBy(() -> store.await(q -> 1, FOR_EVER)));
    FutureTask<Long> interrupted = watch(Way.CHECKED);
    watcher.interrupt();
    assertThatThrownBy(interrupted::get).hasCauseInstanceOf(InterruptedException.class);
    FutureTask<Long> closed = watch(Way.CHECKED);
    store.close();
    assertThatThrownBy(closed::get).hasCauseInstanceOf(IllegalStateException.class);
  }
}
