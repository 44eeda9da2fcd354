package io.libxac.bench.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Runs workloads in fresh JVMs.
 *
 * @param userFlags JVM flags that override all others
 * @param verbose whether the workers' output is shown even when they succeed
 */
public record Launcher(Path scratch, List<String> userFlags, boolean verbose) {
  private static final int PATIENCE_MINUTES = 10;

  private enum Event {
    AT_BARRIER,
    FINISHED,
    FAILED
  }

  /** A worker's JVM flags. The heap is fixed and touched, so its growth is never measured. */
  public List<String> jvmFlags(List<String> own) {
    List<String> flags = new ArrayList<>(List.of("-Xms128m", "-Xmx128m", "-XX:+AlwaysPreTouch"));
    flags.add("--enable-native-access=ALL-UNNAMED");
    flags.add("-Djava.io.tmpdir=" + scratch);
    flags.addAll(own);
    flags.addAll(userFlags);
    return flags;
  }

  /**
   * Runs a workload to its end, in a folder of its own.
   *
   * @throws IOException with the workers' output, if one fails or they stall
   */
  public Outcome run(Workload workload) throws IOException, InterruptedException {
    List<Process> workers = new ArrayList<>();
    BlockingQueue<Event> events = new LinkedBlockingQueue<>();
    BlockingQueue<String> output = new LinkedBlockingQueue<>();
    try (Scratch folder = Scratch.in(scratch)) {
      Path file = folder.path().resolve(Worker.WORKLOAD_FILE);
      try (var out = new ObjectOutputStream(Files.newOutputStream(file))) {
        out.writeObject(workload);
      }
      try {
        for (int process = 0; process < workload.processes(); process++) {
          Process worker = start(workload, folder.path(), process);
          workers.add(worker);
          new Thread(() -> follow(worker, events, verbose ? System.err::println : output::add))
              .start();
        }
        conduct(workers, events);
        return collect(folder.path(), workers.size());
      } catch (IOException e) {
        throw new IOException(e.getMessage() + "\n" + String.join("\n", output), e);
      } finally {
        for (Process worker : workers) {
          worker.destroyForcibly().waitFor();
        }
      }
    }
  }

  private Process start(Workload workload, Path folder, int process) throws IOException {
    List<String> command =
        new ArrayList<>(java(jvmFlags(workload.jvmFlags()), workload.classPath(), Worker.class));
    command.addAll(List.of(folder.toString(), Integer.toString(process)));
    return new ProcessBuilder(command).redirectErrorStream(true).start();
  }

  /** The command that runs a class, with some jars in front of this JVM's class path. */
  public static List<String> java(List<String> flags, List<String> jars, Class<?> main) {
    List<String> classPath = new ArrayList<>(jars);
    classPath.add(System.getProperty("java.class.path"));
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(flags);
    command.addAll(List.of("-cp", String.join(File.pathSeparator, classPath), main.getName()));
    return command;
  }

  private static void follow(Process worker, BlockingQueue<Event> events, Consumer<String> output) {
    try (BufferedReader lines = worker.inputReader(UTF_8)) {
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        if (line.equals(Worker.AT_BARRIER)) {
          events.add(Event.AT_BARRIER);
        } else if (!line.isEmpty()) {
          output.accept(line);
        }
      }
      events.add(worker.waitFor() == 0 ? Event.FINISHED : Event.FAILED);
    } catch (IOException | InterruptedException e) {
      output.accept(e.toString());
      events.add(Event.FAILED);
    }
  }

  private static void conduct(List<Process> workers, BlockingQueue<Event> events)
      throws IOException, InterruptedException {
    int waiting = 0;
    int finished = 0;
    while (finished < workers.size()) {
      Event event = events.poll(PATIENCE_MINUTES, TimeUnit.MINUTES);
      if (event == null) {
        throw new IOException("no word from the workers in " + PATIENCE_MINUTES + " minutes");
      } else if (event == Event.FAILED) {
        throw new IOException("a worker failed");
      } else if (event == Event.FINISHED) {
        finished++;
      } else if (++waiting == workers.size()) {
        waiting = 0;
        for (Process worker : workers) {
          worker.getOutputStream().write(0);
          worker.getOutputStream().flush();
        }
      }
    }
  }

  private static Outcome collect(Path folder, int processes) throws IOException {
    Outcome outcome = new Outcome();
    for (int process = 0; process < processes; process++) {
      Path file = Worker.resultFile(folder, process);
      try (var in = new ObjectInputStream(Files.newInputStream(file))) {
        for (Stage.Recorded recorded : (Stage.Recorded[]) in.readObject()) {
          outcome.add(recorded);
        }
      } catch (ClassNotFoundException e) {
        throw new IOException(e);
      }
    }
    return outcome;
  }
}
