package io.libxac.bench.micro;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.bench.harness.Scratch;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** JMH: what the agent costs code that uses no window. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
public class OtherBuffers {
  private static final int BYTES = 16 << 10;

  /** Whether the JVM has used a window, after which each access has to test its address. */
  @Param({"false", "true"})
  public boolean besideWindows;

  private final ByteBuffer buffer = ByteBuffer.allocateDirect(BYTES).order(ByteOrder.LITTLE_ENDIAN);
  private final Path folder;
  private final Store store;
  private final MappedFile file;

  public OtherBuffers() {
    try {
      folder = Files.createTempDirectory("buffers");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    store =
        Store.open(
            folder.resolve("store"), Options.defaults().withDurability(Durability.NONDURABLE));
    file = store.map(folder.resolve("data"), BYTES);
  }

  @Setup
  public void useWindow() {
    MappedFile other = store.map(folder.resolve("other"), BYTES);
    for (int i = 0; besideWindows && i < 20_000; i++) {
      store.run(
          tx -> {
            ByteBuffer window = tx.window(other).buffer(0, BYTES);
            window.putInt(0, window.getInt(0) + 1);
          });
    }
  }

  @TearDown
  public void close() throws IOException {
    store.close();
    Scratch.remove(folder);
  }

  /** A loop that the compiler can vectorize. */
  @Benchmark
  public int sum() {
    int sum = 0;
    for (int at = 0; at < BYTES; at += Integer.BYTES) {
      sum += buffer.getInt(at);
    }
    return sum;
  }

  /** Loads and stores that depend on each other, as a structure's do. */
  @Benchmark
  public int chase() {
    int at = 0;
    for (int step = 0; step < 256; step++) {
      int next = (at * 5 + buffer.getInt(at) + step * Integer.BYTES) & (BYTES - Integer.BYTES);
      buffer.putInt(at, next);
      at = next;
    }
    return at;
  }

  @Benchmark
  public void checked() {
    store.run(
        tx -> {
          Memory memory = tx.memory(file);
          for (int at = 0; at < 512; at += 64) {
            memory.putInt(at, memory.getInt(at) + 1);
          }
        });
  }
}
