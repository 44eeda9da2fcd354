package io.libxac.shim;

import com.sun.jna.JNIEnv;
import com.sun.jna.Library;
import com.sun.jna.Native;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Pointer;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Has JNA load the C library and our own, which it unpacks from the jar. */
public final class Shim {
  private static final String JNA_FOLDER = "jna.tmpdir";

  private static final int SPARE_DESCRIPTORS = 8;

  private static volatile boolean loaded;

  /** A class of JNA's whose initializer has failed does not say why a second time. */
  private static @Nullable Throwable firstFailure;

  private Shim() {}

  /**
   * Makes the other classes of this package usable.
   *
   * @throws UnsupportedOperationException with the reason, if they cannot be
   * @throws UncheckedIOException if the process is short of descriptors
   */
  public static synchronized void load() {
    if (loaded) {
      return;
    }
    String system = System.getProperty("os.name") + " on " + System.getProperty("os.arch");
    if (!List.of("Linux on amd64", "Linux on x86_64", "Linux on aarch64").contains(system)) {
      throw new UnsupportedOperationException(
          "LIBXAC's native code needs 64-bit Linux on x86-64 or aarch64; this is " + system);
    }
    String resource =
        "/linux-" + (system.endsWith("aarch64") ? "aarch64" : "x86-64") + "/libxacshim.so";
    if (Shim.class.getResource(resource) == null) {
      throw new UnsupportedOperationException(
          "this libxac-native-shim jar has no library for "
              + system
              + "; build it there with a C compiler or elsewhere with a cross compiler, and keep "
              + resource
              + " when you repackage it");
    }
    requireDescriptors(SPARE_DESCRIPTORS);
    // A stack overflow in one of JNA's initializers would last, so they get a stack of their own.
    Thread loader = new Thread(() -> tryLoad(resource), "libxac-loader");
    loader.setContextClassLoader(null); // JNA's cleaner thread would inherit it.
    loader.start();
    awaitEnd(loader);
    if (!loaded) {
      throw new UnsupportedOperationException(
          LoadFailures.explain(Objects.requireNonNull(firstFailure)));
    }
  }

  /** JNA tries only once, so a shortage that will pass must not reach it. */
  @SuppressWarnings("try")
  private static void requireDescriptors(int count) {
    try (InputStream spare = new FileInputStream("/dev/null")) {
      if (count > 1) {
        requireDescriptors(count - 1);
      }
    } catch (IOException e) {
      if (new File("/dev/null").canRead()) {
        throw new UncheckedIOException(
            "cannot load LIBXAC's native library now: " + e.getMessage(), e);
      }
    }
  }

  private static void awaitEnd(Thread thread) {
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  @SuppressWarnings("StaticAssignmentOfThrowable") // It is reported, never thrown.
  private static void tryLoad(String resource) {
    String folder = System.getProperty("libxac.tmpdir");
    String jnasFolder = folder == null ? null : System.setProperty(JNA_FOLDER, folder);
    try {
      loadLibrary(Native.extractFromResourcePath(resource, Shim.class.getClassLoader()));
      Libc.describe(Libc.EINTR); // Binds every function, so that a missing one shows now.
      loaded = true;
    } catch (Throwable failure) {
      firstFailure =
          firstFailure != null && failure instanceof NoClassDefFoundError ? firstFailure : failure;
    } finally {
      if (jnasFolder != null) {
        System.setProperty(JNA_FOLDER, jnasFolder);
      } else if (folder != null) {
        System.clearProperty(JNA_FOLDER);
      }
    }
  }

  /** The library is built never to be unloaded, so closing it only lets JNA forget it. */
  private static void loadLibrary(File file) throws IOException {
    try (NativeLibrary library = NativeLibrary.getInstance(file.getAbsolutePath())) {
      ShimCall.findAll(library);
      Object[] arguments = {JNIEnv.CURRENT, WindowCalls.class};
      library
          .getFunction("xac_bind")
          .invoke(void.class, arguments, Map.of(Library.OPTION_ALLOW_OBJECTS, true));
    } finally {
      if (file.getName().startsWith("jna")) { // It is a copy, and not a file on the class path.
        Files.deleteIfExists(file.toPath());
      }
    }
  }

  /** A little-endian buffer over memory that stays mapped for as long as the buffer may be used. */
  public static ByteBuffer wrap(long address, int length) {
    return new Pointer(address).getByteBuffer(0, length).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** The address of a direct buffer's position. The caller keeps the buffer reachable. */
  public static long addressOf(ByteBuffer direct) {
    return Pointer.nativeValue(Native.getDirectBufferPointer(direct)) + direct.position();
  }

  /** Returns 0 if there is no memory. */
  public static long malloc(long length) {
    return Native.malloc(length);
  }

  public static void free(long address) {
    Native.free(address);
  }
}
