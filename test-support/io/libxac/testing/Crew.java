package io.libxac.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;

/**
 * Four threads in each of two processes add to a structure, and one process is killed and replaced.
 * Each thread adds its own entries, numbered from 0, and tells of each once it is acknowledged.
 */
public final class Crew {
  private static final int THREADS = 4;

  /** A structure in which each entry counts towards a total. */
  public interface Structure extends AutoCloseable {
    /** Adds an entry and raises the total, in one update. */
    void add(int worker, int number) throws Exception;

    /**
     * How many entries a worker has. In the same query, it checks that those are its first ones,
     * and that the total is right.
     */
    int count(int worker) throws Exception;

    @Override
    void close();
  }

  private Crew() {}

  /**
   * For a child's {@code main}. The second argument is the number of its first worker, and the
   * third how many entries each adds.
   */
  public static void work(Structure structure, String[] arguments) throws Exception {
    List<FutureTask<?>> tasks = new ArrayList<>();
    for (int i = 0; i < THREADS; i++) {
      int worker = Integer.parseInt(arguments[1]) + i;
      FutureTask<?> task =
          new FutureTask<>(
              () -> {
                for (int number = 0; number < Integer.parseInt(arguments[2]); number++) {
                  structure.add(worker, number);
                  System.out.println("added " + worker + " " + number);
                  assertThat(structure.count(worker)).isEqualTo(number + 1);
                }
                return true;
              });
      tasks.add(task);
      Thread thread = new Thread(task);
      thread.setDaemon(true);
      thread.start();
    }
    for (FutureTask<?> task : tasks) {
      task.get();
    }
    structure.close();
  }

  /**
   * Runs the processes, and then opens the structure here and checks it against all that they
   * acknowledged.
   */
  public static void check(Class<?> main, Path folder, int entries, Callable<Structure> opener)
      throws Exception {
    int[] acknowledged = new int[3 * THREADS];
    try (Child victim = Child.start(main, folder, 0, Integer.MAX_VALUE);
        Child survivor = Child.start(main, folder, THREADS, entries)) {
      survivor.await("added");
      victim.await("added 0 " + new Random(Seeds.next("Crew")).nextInt(entries / 2));
      victim.kill();
      assertThat(victim.output()).noneMatch(line -> line.contains("Exception"));
      try (Child heir = Child.start(main, folder, 2 * THREADS, entries)) {
        Stream.of(victim.output(), survivor.succeed(), heir.succeed())
            .flatMap(List::stream)
            .filter(line -> line.startsWith("added "))
            .forEach(line -> acknowledged[Integer.parseInt(line.split(" ", -1)[1])]++);
      }
    }
    try (Structure structure = opener.call()) {
      for (int worker = 0; worker < acknowledged.length; worker++) {
        assertThat(structure.count(worker))
            .isBetween(acknowledged[worker], worker < THREADS ? acknowledged[worker] + 1 : entries);
      }
    }
  }
}
