package io.libxac.bench.batch;

import java.nio.file.Path;

/** The two sides of the comparison. */
public enum SideKind {
  BTREE,
  LMDB;

  Side open(Path folder, int entries, boolean durable) {
    return this == BTREE ? new BTreeSide(folder, durable) : new LmdbSide(folder, entries, durable);
  }
}
