package io.libxac.engine;

import io.libxac.shim.BusErrors;
import io.libxac.shim.Mapping;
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
      Access ConflictPolicy Durability Status WindowMode accessors.Failures$1 accessors.PagedMemory checksums.Verdict
      control.Control control.Health$Loss control.Level  engine.LastSession$1
      files.Chunks files.DataFile$Use files.Failpoint files.Failure$Kind files.FileSystems
      heap.Allocator heap.HeapBlocks heap.HeapBlocks$Kind heap.HeapLayout heap.HeapRoots
      log.Catalog$State log.WriteBack queue.MessageRing threads.Barrier threads.Caller
      threads.Cleanups threads.Daemon threads.Recorder
      transactions.FolderBindings transactions.ThreadBinding windows.AddressRanges
      windows.Attachment$Mode windows.KeptWindow windows.OpenWindows windows.Problems
      windows.ThreadMark windows.TransactionWindows$Start windows.WindowCalls workspace.Span
      workspace.Workspace$Kind
      """;

  private static volatile boolean done;

  private Initializers() {}

  static void run() {
    if (done) {
      return;
    }

    Mapping.zeros(); // If this fails here it can be tried again, and in an initializer it cannot.
    BusErrors.deliver();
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
