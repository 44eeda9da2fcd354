package io.libxac.turnstiles;

/** One use of a {@link Turnstile}. */
public class Pass {
  public final Turnstile turnstile;

  /** Whoever sets this has left. That takes no call, so it works even when the stack is full. */
  public volatile boolean over;

  /** The thread that has to act before the pass can end. */
  public Thread thread = Thread.currentThread();

  volatile boolean alone;
  volatile boolean waiting;

  public Pass(Turnstile turnstile, boolean alone) {
    this.turnstile = turnstile;
    if (alone) {
      this.alone = true;
    }
  }

  public final boolean isAlone() {
    return alone;
  }

  /** Leaves, if it has entered, and otherwise stops waiting. Idempotent. */
  public final void end() {
    if (!over) {
      over = true;
      turnstile.wakeStarving();
    }
  }
}
