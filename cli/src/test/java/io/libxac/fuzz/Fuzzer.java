package io.libxac.fuzz;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.code_intelligence.jazzer.mutation.annotation.NotNull;
import com.code_intelligence.jazzer.mutation.annotation.WithLength;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Runs one target under Jazzer, which fuzzes one test in a JVM. Only the soak profile builds it.
 */
@Tag("soak")
@Tag("fuzz")
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class Fuzzer {
  private final String name;
  private Path folder;
  private Target target;

  Fuzzer(String name) {
    this.name = name;
  }

  @BeforeAll
  void open() throws IOException {
    Path parent = Path.of(System.getProperty("fuzz.tmpdir"));
    folder = Files.createTempDirectory(parent, "fuzz-" + name).toRealPath();
    target = Target.open(name, folder);
  }

  @AfterAll
  void close() throws IOException {
    target.close();
    FolderTrees.delete(folder);
  }

  List<byte[]> seeds() {
    return target.validInputs();
  }

  @MethodSource("seeds")
  @FuzzTest
  @Timeout(10)
  void fuzz(byte @NotNull @WithLength(max = 4096) [] input) {
    try {
      target.run(input);
    } catch (IOException | RuntimeException | AssertionError e) {
      throw new AssertionError("failed on: " + name + " " + HexFormat.of().formatHex(input), e);
    }
  }

  static final class DumpTest extends Fuzzer {
    DumpTest() {
      super("dump");
    }
  }

  static final class LogTest extends Fuzzer {
    LogTest() {
      super("log");
    }
  }

  static final class CarryTest extends Fuzzer {
    CarryTest() {
      super("carry");
    }
  }

  static final class CatalogTest extends Fuzzer {
    CatalogTest() {
      super("catalog");
    }
  }

  static final class BTreeTest extends Fuzzer {
    BTreeTest() {
      super("btree");
    }
  }

  static final class MapsTest extends Fuzzer {
    MapsTest() {
      super("maps");
    }
  }

  static final class CobTreeTest extends Fuzzer {
    CobTreeTest() {
      super("cobtree");
    }
  }

  static final class ArraysTest extends Fuzzer {
    ArraysTest() {
      super("arrays");
    }
  }

  static final class HeapTest extends Fuzzer {
    HeapTest() {
      super("heap");
    }
  }

  static final class QueueTest extends Fuzzer {
    QueueTest() {
      super("queue");
    }
  }

  static final class LeasesTest extends Fuzzer {
    LeasesTest() {
      super("leases");
    }
  }

  static final class PathsTest extends Fuzzer {
    PathsTest() {
      super("paths");
    }
  }
}
