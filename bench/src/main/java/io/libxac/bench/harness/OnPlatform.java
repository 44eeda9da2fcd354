package io.libxac.bench.harness;

import java.util.List;
import java.util.stream.Stream;

/** A workload in JVMs that use one of LIBXAC's platforms. */
public record OnPlatform(String platform, Workload workload) implements Workload {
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
    return Stream.concat(workload.jvmFlags().stream(), Stream.of("-Dlibxac.platform=" + platform))
        .toList();
  }
}
