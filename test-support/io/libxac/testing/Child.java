package io.libxac.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** A real JVM that runs a test class's {@code main}. Closing it kills it. */
public final class Child implements AutoCloseable {
  /** The exit code after {@link #kill}. */
  public static final int KILLED = Platforms.IS_WINDOWS ? 1 : 137;

  private static final long PATIENCE_SECONDS = 120;

  /** A child that starts many others is slow under Wine. */
  private static final long END_SECONDS = PATIENCE_SECONDS * (Platforms.IS_WINDOWS ? 5 : 1);

  private final Process process;
  private final Thread reader;
  private final BlockingQueue<Optional<String>> unread = new LinkedBlockingQueue<>();
  private final List<String> output = Collections.synchronizedList(new ArrayList<>());

  private Child(List<String> command) {
    try {
      process = new ProcessBuilder(command).redirectErrorStream(true).start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    reader = new Thread(this::readAll, "child-output");
    reader.setDaemon(true);
    reader.start();
  }

  /** Starts a JVM tuned to start fast. */
  public static Child start(Class<?> main, Object... arguments) {
    return start(List.of(), main, arguments);
  }

  /** Starts a JVM tuned to start fast, with more flags. */
  public static Child start(List<String> flags, Class<?> main, Object... arguments) {
    List<String> all = new ArrayList<>(List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"));
    all.addAll(flags);
    return run(command(Path.of(System.getProperty("java.home")), all, main, arguments));
  }

  /** Starts any command. */
  public static Child run(List<String> command) {
    return new Child(command);
  }

  /** The command line for a main class on the given JDK, with the tests' class path. */
  public static List<String> command(
      Path javaHome, List<String> flags, Class<?> main, Object... arguments) {
    List<String> command = new ArrayList<>();
    command.add(javaHome.resolve("bin/java").toString());
    command.add("-XX:-UsePerfData");
    command.addAll(Platforms.inheritedFlags());
    command.addAll(flags);
    command.addAll(List.of("-cp", System.getProperty("java.class.path")));
    command.addAll(Platforms.launch(main));
    for (Object argument : arguments) {
      command.add(argument.toString());
    }
    return command;
  }

  private void readAll() {
    try (BufferedReader lines = process.inputReader(UTF_8)) {
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        output.add(line);
        unread.add(Optional.of(line));
      }
    } catch (IOException e) {
      output.add("output ended: " + e);
    }
    unread.add(Optional.empty());
  }

  /** Skips output up to a line with the prefix, and returns the rest of that line. */
  public String await(String prefix) {
    try {
      while (true) {
        Optional<String> line = unread.poll(PATIENCE_SECONDS, TimeUnit.SECONDS);
        if (line == null || line.isEmpty()) {
          throw new AssertionError("the child never printed '" + prefix + "': " + tail());
        }
        if (line.get().startsWith(prefix)) {
          return line.get().substring(prefix.length()).trim();
        }
      }
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  /** Sends a line to the child's standard input. */
  public void send(String line) {
    try {
      process.getOutputStream().write((line + "\n").getBytes(UTF_8));
      process.getOutputStream().flush();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Waits for the child to end and its output to be read. */
  public int exitCode() {
    try {
      if (!process.waitFor(END_SECONDS, TimeUnit.SECONDS)) {
        throw new AssertionError("the child did not end: " + tail());
      }
      reader.join(TimeUnit.SECONDS.toMillis(PATIENCE_SECONDS));
      return process.exitValue();
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  /** Waits for the child to end well, and returns all that it printed. */
  public List<String> succeed() {
    if (exitCode() != 0) {
      throw new AssertionError("the child exited with " + exitCode() + ": " + tail());
    }
    return output();
  }

  /** All lines printed so far. */
  public List<String> output() {
    return List.copyOf(output);
  }

  public long pid() {
    return process.pid();
  }

  public boolean isAlive() {
    return process.isAlive();
  }

  /** Sends a signal by name, such as STOP or CONT. */
  public void signal(String name) {
    run(List.of("sh", "-c", "kill -" + name + " " + pid())).succeed();
  }

  /** Sends SIGKILL and waits. All that the child printed stays readable. */
  public void kill() {
    process.toHandle().destroyForcibly();
    exitCode();
  }

  @Override
  public void close() {
    kill();
  }

  private String tail() {
    List<String> lines = output();
    return "\n" + String.join("\n", lines.subList(Math.max(0, lines.size() - 60), lines.size()));
  }
}
