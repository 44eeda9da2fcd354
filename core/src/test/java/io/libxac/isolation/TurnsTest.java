package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.os.Os;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.threads.Turn;
import io.libxac.threads.Turns;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** {@link Turn} rests on how HotSpot compiles a fence, so each compiler is put to the test. */
@SuppressWarnings("try")
class TurnsTest {
  @ParameterizedTest
  @EnumSource
  void twoThreadsAreNeverInsideAtOnce(Jdks jdk) {
    for (String compiler : List.of("-XX:TieredStopAtLevel=1", "-XX:-TieredCompilation")) {
      try (Child child = jdk.start(List.of(compiler, "-Xbatch"), Race.class)) {
        assertThat(child.await("lost additions:")).as(compiler).isEqualTo("0");
        assertThat(child.await("starts without the turn:")).as(compiler).isEqualTo("0");
      }
    }
  }

  /** One thread works without a pause, while another keeps taking the turn from it. */
  static final class Race {
    private static final int TAKEOVERS = 2000;

    private final Turns turns = new Turns(false);
    private final AtomicInteger staleStarts = new AtomicInteger();
    private long total;
    private volatile boolean done;

    @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the delay.
    private long noise;

    public static void main(String[] arguments) throws Exception {
      Os.current();
      Race adding = new Race();
      System.out.println(
          "lost additions: " + (adding.against(adding::addUntilDone) - adding.total));
      Race dawdling = new Race();
      dawdling.against(dawdling::dawdleUntilDone);
      System.out.println("starts without the turn: " + dawdling.staleStarts);
    }

    /** Returns the number of additions that both threads have made. */
    private long against(Callable<Long> work) throws Exception {
      FutureTask<Long> steady = new FutureTask<>(work);
      new Thread(steady).start();
      long added = 0;
      while (added < TAKEOVERS) {
        added += add();
        LockSupport.parkNanos(1);
      }
      done = true;
      return added + steady.get();
    }

    private long addUntilDone() {
      long added = 0;
      while (!done) {
        added += add();
      }
      return added;
    }

    /** Returns 0 if it is refused. */
    private int add() {
      try (Turn turn = turns.enter()) {
        total++;
        return 1;
      } catch (IllegalStateException clash) {
        return 0;
      }
    }

    private long dawdleUntilDone() {
      long added = 0;
      while (!done) {
        if (!startsLate()) {
          added += add();
        }
      }
      return added;
    }

    /** Leaves time to revoke the turn after it has been checked, with no fence in between. */
    @SuppressWarnings("ReferenceEquality")
    private boolean startsLate() {
      Turn turn = turns.latest();
      if (!turns.isMine()) {
        return false;
      }
      long mixed = 0;
      for (int i = 0; i < 10_000; i++) {
        mixed = (mixed >>> 1) * 31 + i;
      }
      noise = mixed;
      try (Turn entered = turn.enter()) {
        if (turns.latest() != entered) {
          staleStarts.incrementAndGet();
        }
        return true;
      } catch (IllegalStateException clash) {
        return false;
      }
    }
  }
}
