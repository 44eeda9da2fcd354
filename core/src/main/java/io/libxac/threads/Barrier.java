package io.libxac.threads;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import org.jspecify.annotations.Nullable;

/**
 * A call that the JIT compiler cannot inline.
 *
 * <p>When the heap is full, HotSpot may be unable to rebuild objects that it had optimized away. It
 * then discards the whole compiled frame, with every method inlined in it, and runs none of their
 * {@code catch} or {@code finally} blocks. A method that allocates nothing, is called through a
 * barrier, and calls its work through another, has a frame to itself. Its handlers always run.
 */
public final class Barrier {
  /** The work behind a barrier. It takes arguments so that no call has to allocate a lambda. */
  public interface Step<A, B, C, R> {
    @Nullable R run(A first, B second, C third);
  }

  /** Not final, because the compiler would see through a constant. */
  @SuppressWarnings("FieldCanBeFinal")
  private static MethodHandle stepRun = findStepRun();

  private Barrier() {}

  private static MethodHandle findStepRun() {
    try {
      return MethodHandles.lookup().findVirtual(Step.class, "run", MethodType.genericMethodType(3));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("Step has no run method", e);
    }
  }

  /** Returns what the step returns, null too, and throws what it throws. */
  public static <A, B, C, R> R call(Step<A, B, C, R> step, A first, B second, C third) {
    return Barrier.<R, RuntimeException>invoke(step, first, second, third);
  }

  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
  private static <R, T extends Throwable> R invoke(
      Step<?, ?, ?, R> step, Object first, Object second, Object third) throws T {
    try {
      return (R) (Object) stepRun.invokeExact(step, first, second, third);
    } catch (Throwable e) {
      throw (T) e;
    }
  }
}
