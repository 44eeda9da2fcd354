package io.libxac.cli;

import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32C;

/** A checksum for each file under a folder, to show that a refusal changed nothing. */
final class Checksums {
  private Checksums() {}

  static Map<Path, Long> of(Path folder) throws IOException {
    Map<Path, Long> sums = new TreeMap<>();
    for (Path file : FolderTrees.files(folder)) {
      CRC32C sum = new CRC32C();
      sum.update(Files.readAllBytes(file));
      sums.put(file, sum.getValue());
    }
    return sums;
  }

  /** A living process keeps the time in the control file. */
  static Map<Path, Long> ofAllButTheControlFile(Path folder) throws IOException {
    Map<Path, Long> sums = of(folder);
    sums.keySet().removeIf(file -> file.endsWith("xac.control"));
    return sums;
  }
}
