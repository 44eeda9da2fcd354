package io.libxac.stress;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.control.Latch;
import io.libxac.engine.Engine;
import io.libxac.engine.Opener;
import io.libxac.engine.Settings;
import java.nio.file.Path;

/** One store, opened twice, so that each actor has its own mappings as another process would. */
final class Shared {
  static final int PAGE_BYTES = 4096;
  static final int PAGES = 256;

  private static final Path FOLDER = Path.of("stores", "" + ProcessHandle.current().pid());
  private static final Options OPTIONS = Options.defaults().withDurability(Durability.NONDURABLE);

  static final Store WRITER = Store.open(FOLDER, OPTIONS);
  static final Store READER = Store.open(FOLDER, OPTIONS);
  static final MappedFile WRITTEN = WRITER.map(FOLDER.resolve("data"), (long) PAGES * PAGE_BYTES);
  static final MappedFile READ = READER.map(FOLDER.resolve("data"), 0);
  static final Latch FIRST_LATCH = latch();
  static final Latch SECOND_LATCH = latch();

  private Shared() {}

  private static Latch latch() {
    Settings join = new Settings();
    join.create = false;
    join.level = Durability.NONDURABLE;
    Engine engine = Opener.open(FOLDER, join, opened -> opened);
    return engine.session.shared.latch;
  }
}
