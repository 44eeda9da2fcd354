package io.libxac.bench.workload;

import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Workload;
import java.util.List;

/** A workload on one engine, whose workers get the JVM that the engine needs. */
public interface EngineWorkload extends Workload {
  EngineKind engine();

  @Override
  default List<String> jvmFlags() {
    return engine().jvmFlags();
  }

  @Override
  default List<String> classPath() {
    return engine().classPath();
  }
}
