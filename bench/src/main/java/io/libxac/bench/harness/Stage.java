package io.libxac.bench.harness;

import java.io.IOException;
import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** One worker's place in a run: its number, the shared folder, the barrier and the records. */
public final class Stage {
  /** Phases that workers record under one name, between the same two barriers, are merged. */
  record Recorded(int barriers, String name, Phase phase) implements Serializable {}

  private final int process;
  private final Path folder;
  private final Runnable barrier;
  private final List<Recorded> recorded = new ArrayList<>();
  private int barriers;
  private int folders;
  private boolean warmingUp;

  public Stage(int process, Path folder, Runnable barrier) {
    this.process = process;
    this.folder = folder;
    this.barrier = barrier;
  }

  /** This worker's number, from zero. */
  public int process() {
    return process;
  }

  /** Whether this is the worker that does what only one should. */
  public boolean leads() {
    return process == 0;
  }

  /** Returns once every worker has called it. */
  public void barrier() {
    barrier.run();
    barriers++;
  }

  /** An empty folder, the same for each worker's nth call. The one before it is removed. */
  public Path nextFolder() throws IOException {
    barrier();
    Path next = folder.resolve("store-" + (folders + 1));
    if (leads()) {
      Scratch.remove(folder.resolve("store-" + folders));
      Files.createDirectory(next);
    }
    folders++;
    barrier();
    return next;
  }

  /** A barrier that tells every worker whether any of them said yes. */
  public boolean anyone(boolean yes) throws IOException {
    Path vote = folder.resolve("yes-" + barriers);
    if (yes) {
      Files.writeString(vote, "");
    }
    barrier();
    return Files.exists(vote);
  }

  /** While this is set, records are dropped. Clearing it waits for the compiler to catch up. */
  public void warmingUp(boolean on) throws InterruptedException {
    if (warmingUp && !on) {
      Jit.awaitIdle();
    }
    warmingUp = on;
  }

  /** One round of a workload's measurements. */
  public interface Round {
    void run() throws Exception;
  }

  /** Runs a round so many times with its records dropped, and then so many with them kept. */
  public void repeat(int warmUps, int repeats, Round round) throws Exception {
    for (int repeat = -warmUps; repeat < repeats; repeat++) {
      warmingUp(repeat < 0);
      round.run();
    }
  }

  public void record(String name, Phase phase) {
    if (!warmingUp) {
      recorded.add(new Recorded(barriers, name, phase));
    }
  }

  List<Recorded> recorded() {
    return recorded;
  }
}
