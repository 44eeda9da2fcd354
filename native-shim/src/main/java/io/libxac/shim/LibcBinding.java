package io.libxac.shim;

import com.sun.jna.Native;
import com.sun.jna.NativeLibrary;
import java.util.Map;

/**
 * Keeps {@link Libc} bound while it is in use.
 *
 * <p>JNA's direct mapping holds a class by a global reference, and with it the class loader. So in
 * a loader that can be collected, such as a web application's, the functions are unbound whenever
 * no call is running and no file is open. The next call binds them again.
 */
public final class LibcBinding {
  @SuppressWarnings("ReferenceEquality")
  private static final boolean PERMANENT =
      Libc.class.getClassLoader() == ClassLoader.getSystemClassLoader();

  private static volatile boolean bound;

  /**
   * An error between {@link #acquire} and {@link #release} leaves it too high, which only keeps the
   * loader.
   */
  private static long uses;

  private LibcBinding() {}

  public static void acquire() {
    if (!PERMANENT || !bound) {
      addUse();
    }
  }

  private static synchronized void addUse() {
    if (!bound) {
      // The option makes the instance our own. An open one would keep JNA's cleaner thread alive.
      try (NativeLibrary process =
          NativeLibrary.getProcess(Map.of("owner", System.identityHashCode(Libc.class)))) {
        Native.register(Libc.class, process);
      }
      bound = true;
    }
    uses++;
  }

  public static void release() {
    if (!PERMANENT) {
      dropUse();
    }
  }

  private static synchronized void dropUse() {
    if (--uses == 0) {
      bound = false;
      Native.unregister(Libc.class);
    }
  }
}
