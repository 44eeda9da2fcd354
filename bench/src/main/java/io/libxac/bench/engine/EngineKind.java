package io.libxac.bench.engine;

import io.libxac.bench.harness.WithAgent;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;

/** The engines that can be measured, and what each needs of its JVM. */
public enum EngineKind implements Engine.Opener {
  BTREE,
  COBTREE,
  BTREE_MAPPED,
  COBTREE_MAPPED,
  LMDB_WRITEMAP,
  LMDB,
  BDB,
  JE,
  ROCKSDB,
  SQLITE;

  private static final String BDB_JAR = "/usr/share/java/db.jar";

  /** Compiled only where {@link #BDB_JAR} is, so it is found by name, once for each open. */
  private static final String BDB_ENGINE = "io.libxac.bench.engine.BerkeleyEngine";

  @Override
  public Engine open(Engine.Setup setup) throws Exception {
    return switch (this) {
      case BTREE -> new BTreeEngine(setup, false);
      case BTREE_MAPPED -> new BTreeEngine(setup, true);
      case COBTREE -> new CobTreeEngine(setup, false);
      case COBTREE_MAPPED -> new CobTreeEngine(setup, true);
      case LMDB_WRITEMAP -> new LmdbEngine(setup, true);
      case LMDB -> new LmdbEngine(setup, false);
      case BDB ->
          Class.forName(BDB_ENGINE)
              .asSubclass(Engine.class)
              .getDeclaredConstructor(Engine.Setup.class)
              .newInstance(setup);
      case JE -> new JeEngine(setup);
      case ROCKSDB -> new RocksEngine(setup);
      case SQLITE -> new SqliteEngine(setup);
    };
  }

  public boolean isPeer() {
    return this != BTREE && this != COBTREE && !isMapped();
  }

  public boolean isMapped() {
    return this == BTREE_MAPPED || this == COBTREE_MAPPED;
  }

  /** Whether several processes can write one store. */
  public boolean isShareable() {
    return this != JE && this != ROCKSDB;
  }

  public boolean isInstalled() {
    return this != BDB
        || (Files.exists(Path.of(BDB_JAR))
            && EngineKind.class.getResource("/" + BDB_ENGINE.replace('.', '/') + ".class") != null);
  }

  /** The most entries in a warm-up pass. Where time goes in native code, few are enough. */
  public int warmUpEntries() {
    return switch (this) {
      case BTREE, COBTREE, LMDB_WRITEMAP -> 250_000;
      case JE -> 15_000;
      case LMDB, BDB, ROCKSDB, SQLITE -> 6_000;
      case BTREE_MAPPED, COBTREE_MAPPED -> WithAgent.isPresent() ? 250_000 : 2_000;
    };
  }

  public List<String> jvmFlags() {
    return switch (this) {
      case LMDB, LMDB_WRITEMAP ->
          List.of(
              "--add-opens=java.base/java.nio=ALL-UNNAMED",
              "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
              "-Dlmdbjava.disable.checks=true");
      case BDB ->
          List.of("-Djava.library.path=/usr/lib/x86_64-linux-gnu:/usr/lib/aarch64-linux-gnu");
      case JE -> List.of("-Xms512m", "-Xmx4g", "-XX:+UseParallelGC"); // Its cache is the heap.
      default -> List.of();
    };
  }

  public List<String> classPath() {
    return this == BDB ? List.of(BDB_JAR) : List.of();
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
