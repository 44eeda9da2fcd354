package io.libxac.stress;

import io.libxac.control.Latch;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Expect;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/** The latch excludes, and carries plain writes from one holder to the next. */
@JCStressTest
@Outcome(
    id = {"1, 2", "2, 1"},
    expect = Expect.ACCEPTABLE,
    desc = "One after the other")
@Outcome(expect = Expect.FORBIDDEN, desc = "Both inside at once")
@State
public class LatchStress {
  private int entries;

  @Actor
  public void first(II_Result result) {
    result.r1 = enter(Shared.FIRST_LATCH);
  }

  @Actor
  public void second(II_Result result) {
    result.r2 = enter(Shared.SECOND_LATCH);
  }

  private int enter(Latch latch) {
    latch.acquire(
        () -> {
          throw new IllegalStateException("no holder died, so nothing needs repair");
        });
    try {
      return ++entries;
    } finally {
      latch.release();
    }
  }
}
