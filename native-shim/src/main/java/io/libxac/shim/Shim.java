package io.libxac.shim;

import com.sun.jna.FunctionMapper;
import com.sun.jna.Library;
import com.sun.jna.Native;
import com.sun.jna.NativeLibrary;
import com.sun.jna.Platform;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Loads the C library out of the jar, once for each class loader. */
public final class Shim {
  private static @Nullable NativeLibrary library;

  private Shim() {}

  /** Makes the other classes of this package usable, or says why they cannot be. */
  public static synchronized void load() {
    if (library != null) {
      return;
    }
    String system = System.getProperty("os.name") + " on " + System.getProperty("os.arch");
    if (!system.matches("Linux on (amd64|x86_64|aarch64)")) {
      throw new SystemException(
          SystemException.ENOSYS,
          "LIBXAC needs 64-bit Linux on x86-64 or aarch64; this is " + system);
    }
    if (Boolean.getBoolean("jna.nounpack")) {
      throw new SystemException(
          SystemException.ENOSYS,
          "LIBXAC has to unpack its native code from its jar, which -Djna.nounpack forbids");
    }
    String resource = "/" + Platform.RESOURCE_PREFIX + "/libxacshim.so";
    if (Shim.class.getResource(resource) == null) {
      throw new SystemException(
          SystemException.ENOSYS,
          "this libxac-native-shim jar has no library for " + system + "; build it there");
    }
    try {
      library = bind(Native.extractFromResourcePath(resource, Shim.class.getClassLoader()));
    } catch (IOException | LinkageError e) {
      throw new SystemException(
          SystemException.ENOSYS,
          "cannot load LIBXAC's native code; if the temporary folder is read-only or mounted"
              + " noexec, name another with -Djna.tmpdir=FOLDER: "
              + e);
    }
  }

  /** Binds a class's native methods to the C functions: {@code fooBar} is {@code xac_foo_bar}. */
  public static synchronized void register(Class<?> calls) {
    load();
    Native.register(calls, library);
  }

  private static NativeLibrary bind(File file) throws IOException {
    FunctionMapper snakeCase =
        (unused, method) ->
            "xac_" + method.getName().replaceAll("[A-Z]", "_$0").toLowerCase(Locale.ROOT);
    try {
      NativeLibrary loaded =
          NativeLibrary.getInstance(
              file.getAbsolutePath(), Map.of(Library.OPTION_FUNCTION_MAPPER, snakeCase));
      Native.register(Calls.class, loaded);
      return loaded;
    } finally {
      // JNA gives its temporary copies this prefix; a library in a class folder is used in place.
      if (file.getName().startsWith("jna")) {
        Files.deleteIfExists(file.toPath());
      }
    }
  }
}
