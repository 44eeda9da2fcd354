package io.libxac.engine;

import io.libxac.shim.NativeWindow;
import java.util.StringTokenizer;

/**
 * Initializes the library's classes when the first store is opened. A class whose initializer meets
 * a stack overflow or a full heap can never be used again, so none may wait for its first use.
 * {@code InitializersTest} keeps the list complete.
 */
final class Initializers {
  /** The classes with static initializers, under {@code io.libxac}. */
  static final String OWN =
      """
      Access Binding ConflictPolicy Durability Fifo Heap HeapBlocks HeapBlocks$Kind HeapLayout
      HeapRoots Status XacException$1 access.Span access.View access.Workspace$Kind
      concurrency.Control engine.ControlFile engine.Mode engine.Opener$1 files.Chunks
      files.Failpoint files.Failure$Kind files.FileSystems log.Catalog$State log.WriteBack
      threads.Barrier threads.Caller threads.Daemon
      """;

  private static volatile boolean done;

  private Initializers() {}

  static void run() {
    if (done) {
      return;
    }
    NativeWindow.deliverErrors();
    try {
      for (StringTokenizer names = new StringTokenizer(OWN); names.hasMoreTokens(); ) {
        Class.forName("io.libxac.".concat(names.nextToken()));
      }
    } catch (ClassNotFoundException renamedByAShadingTool) {
      // The rest are initialized at their first use.
    }
    done = true;
  }
}
