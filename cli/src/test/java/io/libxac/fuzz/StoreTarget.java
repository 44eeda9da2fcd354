package io.libxac.fuzz;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A structure in a store. Each input damages and uses it in one transaction, which rolls back. */
abstract class StoreTarget implements Target {
  private static final class Rollback extends RuntimeException {
    private static final long serialVersionUID = 1;
    final boolean accepted;

    Rollback(boolean accepted) {
      super(null, null, false, false);
      this.accepted = accepted;
    }
  }

  final Store store;
  final List<Seed> seeds;
  private final List<MappedFile> files = new ArrayList<>();

  StoreTarget(Path folder, String name) throws IOException {
    store =
        Store.open(
            folder.resolve("store"), Options.defaults().withDurability(Durability.NONDURABLE));
    seeds = Seed.all(name + "/");
    for (Seed seed : seeds) {
      files.add(store.map(Files.write(folder.resolve(name + files.size()), seed.bytes), 0));
    }
  }

  /** Says whether the file was verified. */
  abstract boolean use(Trial trial, Path file, int variant);

  @Override
  public List<byte[]> validInputs() {
    return Seed.unedited(seeds.size());
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    MappedFile file = Seed.pick(files, input);
    try {
      return store.<Boolean>update(
          tx -> {
            Memory memory = tx.memory(file);
            Seed.pick(seeds, input)
                .damage(input, (at, bytes) -> memory.putBytes(at, bytes, 0, bytes.length));
            throw new Rollback(use(new Trial(memory), file.path(), Seed.variant(input)));
          });
    } catch (Rollback rollback) {
      return rollback.accepted;
    }
  }

  @Override
  public void close() {
    store.close();
  }
}
