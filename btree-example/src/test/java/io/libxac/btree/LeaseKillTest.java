package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static io.libxac.btree.Fixtures.number;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Store;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Consumers in real processes that are killed or stopped. Handling a job counts it, and enqueues
 * the job that is {@link #CHAINS} further on. So each chain must be counted once up to the one job
 * of it that is in the queue.
 */
class LeaseKillTest {
  private static final int CHAINS = 40;
  private static final Duration TERM = Duration.ofMillis(300);
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  @TempDir Path folder;

  private record Work(Store store, CommitQueue queue, NavigableMap<Long, Long> counts)
      implements AutoCloseable {
    static Work open(Path folder, Durability level) {
      Store store = Fixtures.open(folder, level);
      return new Work(
          store,
          CommitQueue.open(store, folder.resolve("queue")),
          BTreeMap.open(store, folder.resolve("counts")).asMap(Codec.LONG, Codec.LONG));
    }

    void enqueue(long job) {
      queue.enqueue(Arrays.copyOf(key(job), 8 + (int) (job * 7919 % 6000)));
    }

    void handle(LeasedMessage leased) {
      long job = number(leased.message());
      store.run(
          tx -> {
            counts.merge(job, 1L, Long::sum);
            enqueue(job + CHAINS);
            leased.acknowledge();
          });
    }

    @Override
    public void close() {
      store.close();
    }
  }

  @Test
  void killsLoseNoMessageAndAcknowledgeNoneTwice() throws Exception {
    storm(Durability.DURABLE, 2);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void manyKillsAtEachLevel(Durability level) throws Exception {
    storm(level, Integer.getInteger("kills", 40) / 2);
  }

  /** Nobody has the store open between rounds, so each starts with a recovery. */
  private void storm(Durability level, int rounds) throws Exception {
    Random random = new Random(Seeds.next("LeaseKillTest.storm"));
    try (Work work = Work.open(folder, level)) {
      for (int job = 0; job < CHAINS; job++) {
        work.enqueue(job);
      }
    }
    Set<Long> reported = new HashSet<>();
    for (int round = 0; round < rounds; round++) {
      try (Child first = Child.start(Consumer.class, folder, level);
          Child second = Child.start(Consumer.class, folder, level)) {
        second.await("done");
        for (Child child : List.of(first, second)) {
          for (int jobs = random.nextInt(1, 200); jobs > 0; jobs--) {
            child.await("done");
          }
          child.kill();
          assertThat(child.exitCode()).isEqualTo(Child.KILLED);
          child.output().stream()
              .filter(line -> line.matches("done \\d+;"))
              .map(line -> Long.valueOf(line.replaceAll("\\D", "")))
              .forEach(job -> assertThat(reported.add(job)).as("job %d once", job).isTrue());
        }
      }
    }
    try (Work work = Work.open(folder, level)) {
      work.queue().verify();
      assertThat(work.queue().size()).isEqualTo(CHAINS);
      Set<Long> earlier = new HashSet<>();
      Set<Long> chains = new HashSet<>();
      for (int i = 0; i < CHAINS; i++) {
        long job = number(work.queue().take(PATIENCE));
        assertThat(chains.add(job % CHAINS)).isTrue();
        for (job -= CHAINS; job >= 0; job -= CHAINS) {
          earlier.add(job);
        }
      }
      assertThat(new HashSet<>(work.counts().keySet())).isEqualTo(earlier).containsAll(reported);
      assertThat(work.counts().values()).containsOnly(1L);
    }
  }

  /** Four threads that handle jobs for ever, and give some back or let them lapse. */
  static final class Consumer {
    public static void main(String[] arguments) throws Exception {
      Work work = Work.open(Path.of(arguments[0]), Durability.valueOf(arguments[1]));
      Thread.setDefaultUncaughtExceptionHandler(
          (thread, failure) -> {
            failure.printStackTrace(System.out);
            Runtime.getRuntime().halt(1);
          });
      for (int i = 0; i < 4; i++) {
        new Thread(() -> consume(work)).start();
      }
    }

    private static void consume(Work work) {
      while (true) {
        try {
          LeasedMessage job = work.queue().lease(TERM, PATIENCE);
          int fate = ThreadLocalRandom.current().nextInt(20);
          if (fate == 0) {
            job.giveBack(Duration.ofMillis(10));
          } else if (fate > 1) {
            work.handle(job);
            System.out.println("done " + number(job.message()) + ";");
          }
        } catch (LeaseLostException e) {
          System.out.println("late");
        } catch (InterruptedException e) {
          throw new AssertionError(e);
        }
      }
    }
  }

  @Test
  void theMessageOfADeadOrStalledConsumerComesRoundWithItsCount() throws Exception {
    try (Work work = Work.open(folder, Durability.NONDURABLE)) {
      work.enqueue(0);
      try (Child dead = Child.start(Holder.class, folder)) {
        dead.await("delivery 1");
        dead.kill();
      }
      try (Child stalled = Child.start(Holder.class, folder)) {
        stalled.await("delivery 2");
        stalled.signal("STOP");
        LeasedMessage job = work.queue().lease(PATIENCE, PATIENCE);
        assertThat(job.deliveries()).isEqualTo(3);
        work.handle(job);
        stalled.signal("CONT");
        stalled.send("go on");
        assertThat(stalled.succeed()).contains("late");
      }
      assertThat(work.counts()).hasSize(1).containsEntry(0L, 1L);
      assertThat(work.queue().size()).isOne();
    }
  }

  /** Leases one job, and handles it when it is told to. */
  static final class Holder {
    public static void main(String[] arguments) throws Exception {
      try (Work work = Work.open(Path.of(arguments[0]), Durability.NONDURABLE)) {
        LeasedMessage job = work.queue().lease(TERM, PATIENCE);
        System.out.println("delivery " + job.deliveries());
        System.in.read();
        work.handle(job);
      } catch (LeaseLostException e) {
        System.out.println("late");
      }
    }
  }
}
