package io.libxac.turnstiles;

import io.libxac.control.Tallies;
import io.libxac.threads.Backoff;
import io.libxac.threads.Lifetime;
import io.libxac.threads.PollingQueue;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Admits many passes together, or one alone.
 *
 * <p>Waking a thread costs more than most transactions, and so does a change of protection while a
 * second thread runs. So a running thread may enter again ahead of those that wait. They sleep in a
 * line, whose first looks from time to time. If it has looked in vain for a millisecond it is
 * <em>starving</em>, and nobody else may enter before it.
 */
@SuppressWarnings("ReferenceEquality")
public final class Turnstile {
  /** How a wait has ended. Unless the pass has entered, it is over. */
  public enum Outcome {
    ENTERED,
    TIMED_OUT,
    DEADLOCK
  }

  private static final long STARVING_NANOS = 1_000_000;
  private static final int DRAINING_SPINS = 128;

  /** More than a store can have transactions. No pass waits for a slot while it has a place. */
  private static final int PLACES = 4096;

  /** Threads start their search for a place at one of so many, each in a cache line of its own. */
  private static final int STRIPES = 4;

  private static final int STRIPE_PLACES = 16;

  /** What each thread is waiting for, at any turnstile. */
  private static final Map<Thread, Pass> WAITING = new ConcurrentHashMap<>();

  private final Lifetime lifetime;
  private final Tallies tallies;
  private final long spinNanos;
  private final PollingQueue line;
  private final AtomicReference<@Nullable Pass> single = new AtomicReference<>();
  private final AtomicReferenceArray<@Nullable Pass> together = new AtomicReferenceArray<>(PLACES);

  /** No place from here on has been used. */
  private final AtomicInteger top = new AtomicInteger();

  private volatile @Nullable Pass starving;
  private volatile @Nullable Pass firstInLine;

  /** {@code spinNanos} is how long a thread keeps trying before it joins the line. */
  public Turnstile(Lifetime lifetime, Tallies tallies, long spinNanos) {
    this.tallies = tallies;
    this.spinNanos = spinNanos;
    this.lifetime = lifetime;
    this.line = new PollingQueue(lifetime);
  }

  /**
   * Waits until a pass may enter, unless the thread would be waiting for itself.
   *
   * @throws IllegalStateException if the store closes meanwhile
   */
  public Outcome enter(Pass pass, long patienceNanos) {
    boolean claimed = claim(pass) || (spinNanos > 0 && spin(pass));
    for (int spins = 0; claimed && spins < DRAINING_SPINS; spins++) {
      if (!pass.alone || isDrained()) {
        return Outcome.ENTERED;
      }
      Thread.onSpinWait();
    }
    return await(pass, claimed, patienceNanos, true);
  }

  private boolean spin(Pass pass) {
    for (long started = System.nanoTime();
        System.nanoTime() - started < spinNanos;
        Thread.onSpinWait()) {
      if (claim(pass)) {
        return true;
      }
    }
    return false;
  }

  /** As {@link #enter}, and waits even in what looks like a deadlock. */
  public Outcome enterAnyway(Pass pass, long patienceNanos) {
    return await(pass, false, patienceNanos, false);
  }

  private Outcome await(Pass pass, boolean claimed, long patienceNanos, boolean detects) {
    Outcome outcome = Outcome.TIMED_OUT;
    long started = System.nanoTime();
    try {
      pass.waiting = true;
      WAITING.put(pass.thread, pass);
      wakeStarving();
      long deadline = started + Math.min(patienceNanos, Long.MAX_VALUE / 2);
      if (detects && leadsTo(pass.thread, pass, new HashSet<>())) {
        outcome = Outcome.DEADLOCK;
      } else if (claimed || awaitClaim(pass, deadline)) {
        outcome = drain(pass, deadline, detects && !claimed);
      }
      tallies.add(Tallies.Kind.TURN_WAIT_NANOS, System.nanoTime() - started);
      return outcome;
    } finally {
      pass.waiting = false;
      if (outcome != Outcome.ENTERED) {
        pass.over = true;
      }
      WAITING.remove(pass.thread);
    }
  }

  private boolean awaitClaim(Pass pass, long deadline) {
    long[] firstSince = {0};
    return line.await(
        () -> {
          long now = System.nanoTime();
          if (firstSince[0] == 0) {
            firstSince[0] = now;
            firstInLine = pass;
          }
          if (now - firstSince[0] > STARVING_NANOS) {
            starving = pass;
          }
          return claim(pass);
        },
        deadline);
  }

  /** A pass that is alone now bars others, so it may have closed a cycle. */
  private Outcome drain(Pass pass, long deadline, boolean detects) {
    for (int round = 0; pass.alone && !isDrained(); round++) {
      lifetime.check();
      if (detects && round == 0 && leadsTo(pass.thread, pass, new HashSet<>())) {
        return Outcome.DEADLOCK;
      }
      if (System.nanoTime() - deadline > 0) {
        return Outcome.TIMED_OUT;
      }
      Backoff.pause(round);
    }
    return Outcome.ENTERED;
  }

  /**
   * Each kind of pass shows itself first and then looks for the other kind, so one of the two
   * notices.
   */
  private boolean claim(Pass pass) {
    Pass last = single.get();
    Pass first = starving;
    if (bars(last) || (first != null && first != pass && first.waiting)) {
      return false;
    }
    if (pass.alone) {
      return single.compareAndSet(last, pass);
    }
    int place = place(pass);
    if (bars(single.get())) {
      together.set(place, null);
      return false;
    }
    return true;
  }

  private static boolean bars(@Nullable Pass pass) {
    return pass != null && !pass.over && pass.alone;
  }

  private int place(Pass pass) {
    for (int place = (int) pass.thread.getId() % STRIPES * STRIPE_PLACES & (PLACES - 1);
        ;
        place = (place + 1) % PLACES) {
      Pass last = together.get(place);
      if (last == null || last.over) {
        if (top.get() <= place) {
          top.accumulateAndGet(place + 1, Math::max);
        }
        if (together.compareAndSet(place, last, pass)) {
          return place;
        }
      } else if (place == PLACES - 1) {
        Backoff.pause(Backoff.SLEEPING_ROUND); // Those that have the places need a carrier.
      }
    }
  }

  private boolean isDrained() {
    for (int place = top.get() - 1; place >= 0; place--) {
      Pass pass = together.get(place);
      if (pass != null && !pass.over) {
        return false;
      }
    }
    return true;
  }

  /** Lets others join a pass that has entered alone. */
  public void share(Pass pass) {
    place(pass);
    pass.alone = false;
    wakeStarving();
  }

  /** For a thread that has left and is about to sleep, and so will not enter again soon. */
  public void wakeFirst() {
    wake(firstInLine);
  }

  void wakeStarving() {
    wake(starving);
  }

  private static void wake(@Nullable Pass first) {
    if (first != null && first.waiting) {
      LockSupport.unpark(first.thread);
    }
  }

  /**
   * The first of the passes that have claimed a place and are not over to meet a condition, or
   * null.
   */
  public @Nullable Pass find(Predicate<Pass> condition) {
    for (int place = 0; place <= top.get(); place++) {
      Pass pass = place < top.get() ? together.get(place) : single.get();
      if (pass != null && !pass.over && condition.test(pass)) {
        return pass;
      }
    }
    return null;
  }

  /**
   * Whether a waiting pass depends on a thread. Only a thread that starts to wait can close a
   * cycle, and it has shown itself first.
   */
  private static boolean leadsTo(Thread target, Pass waiter, Set<Thread> seen) {
    return waiter.turnstile.find(
            holder -> {
              if (holder == waiter) {
                return false;
              }
              Pass next = WAITING.get(holder.thread);
              return holder.thread == target
                  || (next != null
                      && next.waiting
                      && seen.add(holder.thread)
                      && leadsTo(target, next, seen));
            })
        != null;
  }

  /** Whether a pass of this thread for the turnstile would be waiting for the thread itself. */
  public boolean isDeadlocked(Pass pass) {
    return leadsTo(pass.thread, pass, new HashSet<>());
  }
}
