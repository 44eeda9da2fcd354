package io.libxac.cli;

import io.libxac.XacException;
import java.util.logging.Level;
import java.util.logging.Logger;

/** Ratis is in jars beside the command's own, which only the commands that run a node load. */
final class Ratis {
  private static final String LEVEL = "org.slf4j.simpleLogger.defaultLogLevel";

  /** A logger that nothing refers to forgets its level. */
  private static final Logger GRPC = Logger.getLogger("org.apache.ratis.thirdparty");

  private Ratis() {}

  /** Throws if the jars are missing. Has them print only errors, unless the user chose a level. */
  static void prepare() {
    if (Ratis.class.getResource("/org/apache/ratis/server/RaftServer.class") == null) {
      throw new XacException("nodes need the folder cli/target/lib, beside libxac-cli.jar");
    }
    if (System.getProperty(LEVEL) == null) {
      System.setProperty(LEVEL, "error");
      GRPC.setLevel(Level.SEVERE);
    }
  }
}
