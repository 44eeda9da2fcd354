package io.libxac.bench.windows;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** One query that sums every word of a 1 GiB file, and the memory that this takes. */
public record LargeScan(Contender contender) implements Workload {
  public static final int LENGTH_BYTES = 1 << 30;

  /** Names the phase, whose operations are pages. */
  public static final String SCAN = "scan of 1 GiB, a page";

  /** Names the figure for the memory gained by the end of the scan, while its query is open. */
  public static final String COPIED_KIB = "copied";

  private static final int PAGE_BYTES = 4096;
  private static final long PAGES = LENGTH_BYTES / PAGE_BYTES;

  @Override
  public List<String> classPath() {
    return contender.jars();
  }

  @Override
  public void run(Stage stage) throws Exception {
    Path file = stage.nextFolder().toRealPath().resolve("large.db");
    Mapping.create(file, LENGTH_BYTES, PAGE_BYTES);
    ByteBuffer warmUp = ByteBuffer.allocateDirect(PAGE_BYTES).order(LITTLE_ENDIAN);
    for (int pass = 0; pass < 20_000; pass++) {
      Check.equal(0, sum(warmUp, 0), "sum of zeros");
    }
    try (Mapping mapping = contender.open(file)) {
      Check.equal(0, mapping.query(buffer -> sum(buffer, 0)), "sum of the first page");
      Phase phase = new Phase();
      long before = residentKib(file);
      long start = System.nanoTime();
      long total =
          mapping.query(
              buffer -> {
                long sum = 0;
                for (int page = 0; page < LENGTH_BYTES; page += PAGE_BYTES) {
                  sum += sum(buffer, page);
                }
                phase.ran(PAGES, start).add(COPIED_KIB, residentKib(file) - before);
                return sum;
              });
      Check.equal(PAGES * (PAGES - 1) / 2, total, "sum of the words");
      stage.record(SCAN, phase);
    }
  }

  private static long sum(ByteBuffer buffer, int page) {
    long sum = 0;
    for (int offset = 0; offset < PAGE_BYTES; offset += Long.BYTES) {
      sum += buffer.getLong(page + offset);
    }
    return sum;
  }

  /** All of this process's resident memory, but for the file's own pages in the kernel's cache. */
  private static long residentKib(Path file) {
    long total = 0;
    String field = "Rss:";
    try (BufferedReader lines = Files.newBufferedReader(Path.of("/proc/self/smaps"))) {
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        if (!Character.isUpperCase(line.charAt(0))) {
          field = line.endsWith(file.toString()) ? "Anonymous:" : "Rss:";
        } else if (line.startsWith(field)) {
          total += Long.parseLong(line.substring(field.length(), line.lastIndexOf(' ')).strip());
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return total;
  }
}
