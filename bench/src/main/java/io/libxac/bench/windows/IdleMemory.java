package io.libxac.bench.windows;

import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/**
 * The copied pages that idle windows hold. Threads take turns to write pages of a 64 MiB file, and
 * then stay alive with their windows. The first also writes more than a window may keep. The figure
 * is the most that is held after any update.
 */
public record IdleMemory(int threads) implements Workload {
  /** Names the phase, and its figure. */
  public static final String HELD_KIB = "held";

  private static final int PAGE_BYTES = 4096;
  private static final int PAGES = 16_384;

  /** The pages that each turn writes: nearly the most that a window keeps. */
  private static final int TURN_PAGES = 2200;

  @Override
  public void run(Stage stage) throws Exception {
    Path file = stage.nextFolder().resolve("idle.db");
    Mapping.create(file, PAGES * PAGE_BYTES, PAGE_BYTES);
    Phase phase = new Phase();
    List<ExecutorService> keepers = new ArrayList<>();
    try (Mapping mapping = Contender.CURRENT.open(file)) {
      for (int thread = 0; thread < threads; thread++) {
        ExecutorService keeper = Executors.newSingleThreadExecutor();
        keepers.add(keeper);
        for (int pages : thread == 0 ? List.of(4 * TURN_PAGES, TURN_PAGES) : List.of(TURN_PAGES)) {
          keeper.submit(() -> write(mapping, pages)).get();
          phase.raise(HELD_KIB, heldKib());
        }
      }
      Check.that(phase.figure(HELD_KIB) > 0, "no window's copies were found");
      stage.record(HELD_KIB, phase);
    } finally {
      keepers.forEach(ExecutorService::shutdown);
    }
  }

  private static void write(Mapping mapping, int pages) {
    mapping.update(
        buffer -> {
          for (int page = 0; page < pages; page++) {
            int offset = page * PAGE_BYTES + Long.BYTES;
            buffer.putLong(offset, System.nanoTime());
          }
        });
  }

  /** A copy is mapped twice, so its proportional size counts it once. */
  private static long heldKib() throws IOException {
    long total = 0;
    boolean copies = false;
    for (String line : Files.readAllLines(Path.of("/proc/self/smaps"))) {
      if (!Character.isUpperCase(line.charAt(0))) {
        copies = line.contains("memfd:libxac-window");
      } else if (copies && line.startsWith("Pss:")) {
        total += Long.parseLong(line.replaceAll("\\D", ""));
      }
    }
    return total;
  }
}
