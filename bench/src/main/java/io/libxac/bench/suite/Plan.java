package io.libxac.bench.suite;

import io.libxac.bench.engine.EngineKind;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What the command line says of engines and sizes. Each benchmark supplies its own defaults. */
public final class Plan {
  @Option(names = "--full", description = "Use the full sizes; over half an hour for all.")
  boolean full;

  @Option(
      names = {"-e", "--engines"},
      split = ",",
      paramLabel = "ENGINE",
      description = "Any of: ${COMPLETION-CANDIDATES}.")
  @Nullable List<EngineKind> engines;

  @Option(
      names = {"-n", "--entries"},
      paramLabel = "N",
      description = "Entries, records or transactions in each run.")
  @Nullable Integer entries;

  @Option(
      names = {"-r", "--rounds"},
      paramLabel = "N",
      description = "Repeats of each measurement, of which the median is shown.")
  @Nullable Integer rounds;

  @Option(
      names = {"-p", "--processes"},
      split = ",",
      paramLabel = "N",
      description = "Writing processes, for tree and durable (default: 1,2).")
  @Nullable List<Integer> processes;

  @Option(
      names = "--millis",
      paramLabel = "N",
      description = "Length of each measurement that runs for a time: gets, scans, tests A to C...")
  @Nullable Integer millis;

  @Option(
      names = "--parts",
      split = ",",
      paramLabel = "PART",
      description = "For windows, any of: table, hot, tree, memory (default: all).")
  List<WindowBenchmarks.Part> parts = List.of(WindowBenchmarks.Part.values());

  public boolean isFull() {
    return full;
  }

  /** Throws {@link IllegalArgumentException} for a number that is out of range. */
  public void validate() {
    requirePositive("--entries", entries);
    requirePositive("--rounds", rounds);
    requirePositive("--millis", millis);
    processes().forEach(count -> requirePositive("--processes", count));
  }

  private static void requirePositive(String option, @Nullable Integer value) {
    if (value != null && value < 1) {
      throw new IllegalArgumentException(option + " must be at least 1, not " + value);
    }
  }

  <T> T pick(T quick, T whenFull) {
    return full ? whenFull : quick;
  }

  List<EngineKind> engines(List<EngineKind> quick, List<EngineKind> whenFull) {
    return engines != null ? engines : pick(quick, whenFull);
  }

  int entries(int quick, int whenFull) {
    return entries != null ? entries : pick(quick, whenFull);
  }

  int rounds(int quick, int whenFull) {
    return rounds != null ? rounds : pick(quick, whenFull);
  }

  int millis(int quick, int whenFull) {
    return millis != null ? millis : pick(quick, whenFull);
  }

  List<Integer> processes() {
    return processes != null ? processes.stream().distinct().sorted().toList() : List.of(1, 2);
  }
}
