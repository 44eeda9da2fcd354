package io.libxac.bench.harness;

import java.lang.management.ManagementFactory;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** A workload in JVMs that have the agent. */
public record WithAgent(Workload workload) implements Workload {
  /** The flag for the jar that the build leaves beside this one's module. */
  public static String flag() {
    Path own =
        Path.of(
            URI.create(
                WithAgent.class.getProtectionDomain().getCodeSource().getLocation().toString()));
    return "-javaagent:" + own.resolveSibling("../../agent/target/libxac-agent.jar").normalize();
  }

  /** Whether this JVM has the flag. */
  public static boolean isPresent() {
    return ManagementFactory.getRuntimeMXBean().getInputArguments().contains(flag());
  }

  @Override
  public void run(Stage stage) throws Exception {
    workload.run(stage);
  }

  @Override
  public int processes() {
    return workload.processes();
  }

  @Override
  public List<String> jvmFlags() {
    return Stream.concat(workload.jvmFlags().stream(), Stream.of(flag())).toList();
  }

  @Override
  public List<String> classPath() {
    return workload.classPath();
  }
}
