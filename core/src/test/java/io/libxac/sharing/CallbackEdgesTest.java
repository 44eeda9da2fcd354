package io.libxac.sharing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Transaction;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What happens just outside a callback, while its transaction still has the turn. */
class CallbackEdgesTest extends SharedFixture {
  /** Earlier updates make the page hot, so that the leaked write takes no fault. */
  @ParameterizedTest
  @ValueSource(ints = {0, 20})
  void aLeakedWriteInTheSameTransactionIsNeverCommitted(int earlier) {
    share(FAST);
    for (int i = 0; i < earlier; i++) {
      counters.run(c -> c.add(0, 1));
    }
    Consumer<Transaction> leak = tx -> counters.query(c -> c).add(0, 42);
    for (Consumer<Transaction> body :
        List.of(
            leak,
            leak.andThen(tx -> counters.run(c -> c.add(1, 1))),
            leak.andThen(tx -> assertThatIllegalStateException().isThrownBy(this::total)))) {
      assertThatThrownBy(() -> store.run(body))
          .hasMessageMatching(".*(had leaked|rolled the transaction back).*");
      assertThat(total()).isEqualTo(earlier);
    }
  }

  @Test
  void aCallbackCannotEndItsTransaction() {
    share(FAST);
    for (Consumer<Transaction> end :
        List.<Consumer<Transaction>>of(Transaction::commit, Transaction::close)) {
      assertThatIllegalStateException()
          .isThrownBy(
              () ->
                  counters.run(
                      c -> {
                        c.add(0, 1);
                        end.accept(store.current());
                      }))
          .withMessageContaining("inside a callback");
      assertThat(total()).isZero();
    }
  }

  /** Once the code is compiled, JDK 17 throws its own error at any later moment. */
  @Test
  void aWriteInAHotQueryIsAlwaysNamed() {
    share(FAST);
    for (int i = 0; i < 3000; i++) {
      assertThatIllegalStateException()
          .isThrownBy(
              () ->
                  counters.query(
                      c -> {
                        c.add(0, 1);
                        return true;
                      }));
    }
    assertThat(total()).isZero();
  }
}
