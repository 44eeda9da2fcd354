package io.libxac.cli;

import io.libxac.XacException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A command on one map of a tree's file: the unnamed one, unless an option names another. */
abstract class MapCommand extends TreeCommand {
  @Option(
      names = {"-s", "--map"},
      paramLabel = "NAME",
      description = "Use the file's map of this name.")
  @Nullable String mapName;

  /** Call this before anything is created. */
  final void checkName() {
    if (mapName != null) {
      TreeFile.checkName(checkText(mapName, ""));
    }
  }

  /** Refuses an argument whose bytes the JVM could not read. */
  static String checkText(String argument, String alternative) {
    if (argument.indexOf('\ufffd') >= 0) {
      throw new IllegalArgumentException(
          "an argument is not text in this locale; set LC_ALL=C.UTF-8" + alternative);
    }
    return argument;
  }

  /** The chosen map, which is created if need be. */
  final TreeFile createMap(TreeFile file) {
    return mapName == null ? file : file.named().apply(mapName);
  }

  /** The chosen map. Call this in a transaction, so that nobody drops it meanwhile. */
  final TreeFile findMap(TreeFile file) {
    checkName();
    if (mapName != null && !file.names().get().contains(mapName)) {
      throw new XacException(path + " has no map named \"" + mapName + "\"");
    }
    return createMap(file);
  }
}
