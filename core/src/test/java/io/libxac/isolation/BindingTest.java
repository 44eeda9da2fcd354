package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Window;
import io.libxac.Xac;
import io.libxac.fixtures.StoreFixture;
import java.nio.ByteOrder;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Which transaction a thread's calls join, and that none shows anything of the one before. */
class BindingTest extends StoreFixture {
  @Test
  void aBodyThatUsesTwoStoreObjectsOfOneFolderIsRefused() {
    open();
    try (Store second = Store.open(storeFolder(), FAST)) {
      MappedFile same = second.map(dataFile(), 0);
      List<Runnable> calls =
          List.of(
              () -> second.run(tx -> tx.memory(same).putLong(PAGE, 2)),
              () -> second.query(tx -> tx.memory(same).getLong(0)),
              () -> second.read(same, memory -> memory.getLong(0)));
      for (Runnable call : calls) {
        assertThatIllegalStateException()
            .isThrownBy(
                () ->
                    store.run(
                        tx -> {
                          tx.memory(file).putLong(0, 1);
                          call.run();
                        }))
            .withMessageContaining("Store object");
      }
      assertThat(List.of(get(0), get(PAGE))).containsOnly(0L);
      calls.get(0).run();
      assertThat(get(PAGE)).isEqualTo(2);
    }
  }

  @Test
  void detachedWorkOutlivesTheRollbackOfTheBodyAroundIt() {
    open();
    assertThatExceptionOfType(ArithmeticException.class)
        .isThrownBy(
            () ->
                store.run(
                    tx -> {
                      tx.memory(file).putLong(0, 1);
                      store.detached(
                          () -> {
                            assertThat(store.current()).isNull();
                            assertThat(get(0)).isZero();
                            store.run(own -> own.memory(file).putLong(PAGE, 2));
                            return true;
                          });
                      assertThat(store.current()).isSameAs(tx);
                      throw new ArithmeticException();
                    }));
    assertThat(List.of(get(0), get(PAGE))).containsExactly(0L, 2L);
  }

  @Test
  void aViewInsideAReusedReadShowsThePresentValue() {
    open();
    Xac.xInit(store);
    try {
      Window view = Xac.xMmap(dataFile(), 8);
      for (long value = 1; value <= 4; value++) {
        put(0, value);
        long seen =
            store.read(
                file,
                memory -> {
                  Xac.xbeginQuery();
                  long inView = view.getLong(0);
                  Xac.xendQuery();
                  return inView;
                });
        assertThat(seen).isEqualTo(value);
      }
    } finally {
      Xac.xShutdown();
    }
  }

  @Test
  void aBufferHasTheOrderThatTheCallerNames() {
    open();
    store.run(tx -> tx.window(file).buffer(0, 8, ByteOrder.BIG_ENDIAN).putLong(0, 1000));
    assertThat(get(0)).isEqualTo(Long.reverseBytes(1000));
    assertThat(store.<ByteOrder>query(tx -> tx.window(file).buffer(0, 8).order()))
        .isEqualTo(ByteOrder.LITTLE_ENDIAN);
  }
}
