package io.libxac.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/**
 * A second thread that tries a change in the middle of an operation, before each of its calls on a
 * memory in turn. So a race that chance would seldom produce happens in every run.
 */
public final class Intruder implements AutoCloseable {
  private static final int EVERY_CALL_UP_TO = 200;

  private final ExecutorService thread = Executors.newSingleThreadExecutor();
  private final Thread owner = Thread.currentThread();
  private @Nullable Runnable change;
  private int callsLeft;

  /** Whether a use of a memory ran, and was not refused as a clash of two threads. */
  public static boolean succeeds(Runnable use) {
    try {
      use.run();
      return true;
    } catch (IllegalStateException e) {
      if (!String.valueOf(e.getMessage()).contains("two threads")) {
        throw e;
      }
      return false;
    }
  }

  /** The same memory, at whose calls the change can come. */
  public <M> M watch(Class<M> type, M memory) {
    return type.cast(
        Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (proxy, method, arguments) -> {
              beforeCall();
              try {
                return method.invoke(memory, arguments);
              } catch (InvocationTargetException e) {
                throw e.getCause();
              }
            }));
  }

  @SuppressWarnings("ReferenceEquality")
  private void beforeCall() {
    if (Thread.currentThread() == owner && change != null && callsLeft-- == 0) {
      tries(change);
    }
  }

  /** Runs a change on the second thread, waits for it, and says whether it was let in. */
  public boolean tries(Runnable use) {
    return CompletableFuture.supplyAsync(() -> succeeds(use), thread).join();
  }

  /**
   * Runs an operation once for each call that it makes on a watched memory, with the change tried
   * before that call. Past the first 200 calls it takes samples. The operation checks its own
   * result.
   */
  public void atEveryCall(Runnable operation, Runnable racingChange) {
    atEveryCall(() -> {}, operation, racingChange);
  }

  /** As the other, with a step before each run that is left in peace. */
  public void atEveryCall(Runnable prepare, Runnable operation, Runnable racingChange) {
    int[] changes = {0};
    int call = 0;
    do {
      prepare.run();
      callsLeft = call;
      call += call < EVERY_CALL_UP_TO ? 1 : call / 16;
      change =
          () -> {
            racingChange.run();
            changes[0]++;
          };
      try {
        operation.run();
      } finally {
        change = null;
      }
    } while (callsLeft < 0);
    assertThat(call - 1).as("calls that the operation makes").isGreaterThan(1);
    assertThat(changes[0])
        .as("changes that were let in, as one before the first call must be")
        .isPositive();
  }

  @Override
  public void close() {
    thread.shutdownNow();
  }
}
