package io.libxac.fuzz;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** One parser, and the rule that it must keep whatever it is given. Needs no fuzzer to run. */
interface Target extends AutoCloseable {
  /** Opens a target by the name that the file of kept inputs gives it, in an empty folder. */
  static Target open(String name, Path folder) throws IOException {
    return switch (name) {
      case "dump" -> new DumpTarget(folder);
      case "log" -> new RecoveryTarget(folder, RecoveryTarget.Part.LOG);
      case "carry" -> new RecoveryTarget(folder, RecoveryTarget.Part.CARRY);
      case "catalog" -> new RecoveryTarget(folder, RecoveryTarget.Part.CATALOG);
      case "btree" -> TreeTarget.btree(folder);
      case "maps" -> new MapsTarget(folder);
      case "cobtree" -> TreeTarget.cobtree(folder);
      case "arrays" -> TreeTarget.dividedCobtree(folder);
      case "heap" -> new HeapTarget(folder);
      case "queue" -> new QueueTarget(folder);
      case "leases" -> new LeasesTarget(folder);
      case "paths" -> new PathsTarget(folder);
      default -> throw new IllegalArgumentException("there is no target " + name);
    };
  }

  /** Throws if the input breaks the rule, and otherwise says whether the bytes were accepted. */
  boolean run(byte[] input) throws IOException;

  /** Inputs that leave the bytes valid. */
  List<byte[]> validInputs();

  @Override
  default void close() {}
}
