package io.libxac;

import io.libxac.accessors.Failures;
import io.libxac.accessors.PlainMemory;
import io.libxac.engine.Maintenance;
import io.libxac.engine.Settings;
import io.libxac.files.StoreFolder;
import io.libxac.files.SystemDisk;
import java.nio.file.Path;
import java.util.function.ToLongBiFunction;

/** The work behind {@link Store}'s calls that change a store which nobody has open. */
final class ClosedStores {
  private ClosedStores() {}

  static void refuseNode(Path directory) {
    String refusal;
    try {
      refusal = StoreFolder.nodeRefusal(directory);
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
    if (refusal != null) {
      throw new XacException(refusal);
    }
  }

  static void drop(Path directory, Path file) {
    try {
      Maintenance.drop(directory, file, settings());
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
  }

  static void rewrite(Path directory, Path file, ToLongBiFunction<Memory, Memory> writer) {
    try {
      Maintenance.rewrite(
          directory,
          file,
          settings(),
          (from, to) -> {
            try (PlainFile old = new PlainFile(PlainMemory.openReadOnly(from, false));
                PlainFile fresh = new PlainFile(PlainMemory.openSolid(to))) {
              return writer.applyAsLong(old, fresh);
            }
          });
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
  }

  private static Settings settings() {
    return Options.defaults().settings(new SystemDisk(), false);
  }
}
