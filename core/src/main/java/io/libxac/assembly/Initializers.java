package io.libxac.assembly;

import io.libxac.os.BusErrors;
import io.libxac.os.Os;
import java.util.StringTokenizer;

/**
 * Initializes the library's classes when the first store is opened. A class whose initializer meets
 * a stack overflow or a full heap can never be used again, so none may wait for its first use.
 * {@code InitializersTest} keeps the list complete.
 */
public final class Initializers {
  /** The classes with static initializers, under {@code io.libxac}. */
  static final String OWN =
      """
      Access ConflictPolicy Durability Status WindowMode accessors.PagedMemory checkpoints.WriteBack
      checksums.Verdict control.Control control.Health$Loss control.Tallies$Kind engine.LastSession$1 files.Chunks
      files.DataFile$Use files.Failpoint files.StoreFolder
      heap.Allocator heap.HeapBlocks heap.HeapBlocks$Kind
      heap.HeapLayout heap.HeapRoots linux.AddressSpace linux.Linux linux.Syscalls os.Arena$Use
      os.BusErrors os.FileSystems portable.Failures portable.OpenFile portable.PrivateMemory
      portable.Unmapper portable.WindowsHost
      queue.MessageRing sharing.PageFaults sharing.SharedStructure storage.Catalog$State
      threads.Barrier threads.Caller threads.Daemon threads.Locks threads.Recorder
      transactions.CommitEffects transactions.ExclusiveUpdates
      transactions.FolderBindings transactions.Guard transactions.Phase
      transactions.Start transactions.ThreadBinding turnstiles.Turnstile
      turnstiles.Turnstile$Outcome windows.AddressRanges windows.Attachment$Mode windows.Budget
      windows.KeptWindow windows.OpenWindows windows.Problems windows.ThreadState workspace.Span
      workspace.PrivatePages workspace.Workspace$Kind
      """;

  /** The JDK's classes that a commit or {@code stats} may be the first to use. */
  private static final String JDKS = "java.time.Duration java.time.Instant java.util.BitSet";

  private static volatile boolean done;

  private Initializers() {}

  public static void run() {
    if (done) {
      return;
    }

    Os.current()
        .zeros(); // If this fails here it can be tried again, and in an initializer it cannot.
    BusErrors.deliver();
    boolean portable = Os.current().whyPortable() != null;
    try {
      for (StringTokenizer names = new StringTokenizer(JDKS); names.hasMoreTokens(); ) {
        Class.forName(names.nextToken());
      }
      for (StringTokenizer names = new StringTokenizer(OWN); names.hasMoreTokens(); ) {
        String name = names.nextToken();
        boolean isNative = name.startsWith("linux.") || name.startsWith("windows.");
        if (portable ? !isNative : !name.startsWith("portable.")) {
          Class.forName("io.libxac.".concat(name));
        }
      }
    } catch (ClassNotFoundException renamedByAShadingTool) {
      // The rest are initialized at their first use.
    }
    done = true;
  }
}
