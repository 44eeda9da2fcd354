package io.libxac.shim;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.jna.Native;
import java.io.IOException;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Loads a copy of the C library out of the jar for each class loader, and binds methods to it. */
public final class Shim {
  /** Tells binding.c the name of this class, which a shading tool may have changed. */
  private static final String LOADING = "libxac.loading";

  /** How binding.c converts each type. Integers, which it passes as they are, have a dash. */
  private static final Map<Class<?>, Character> KINDS =
      Map.of(
          void.class, '-',
          int.class, '-',
          long.class, '-',
          byte[].class, 'B',
          long[].class, 'J',
          ByteBuffer.class, 'D',
          String.class, 'S');

  private static volatile boolean loaded;

  /** A class that has failed to initialize gives its reason only once. */
  private static @Nullable String firstFailure;

  private Shim() {}

  /** Makes the other classes of this package usable, or says why they cannot be. */
  public static void load() {
    if (!loaded) {
      loadOnce();
    }
  }

  private static synchronized void loadOnce() {
    if (loaded) {
      return;
    }
    String resource = findLibrary();
    try {
      loadCopy(resource);
      bindAll(Calls.class);
      bindAll(AddressSpace.class);
    } catch (VirtualMachineError e) {
      throw e;
    } catch (IOException | RuntimeException | Error e) { // JNA throws plain Errors too.
      if (firstFailure == null || !(e instanceof NoClassDefFoundError)) {
        firstFailure = LoadFailures.explain(e);
      }
      throw refusal(firstFailure);
    }
    loaded = true;
  }

  private static String findLibrary() {
    String system = System.getProperty("os.name") + " on " + System.getProperty("os.arch");
    if (!system.matches("Linux on (amd64|x86_64|aarch64)")) {
      throw refusal("LIBXAC needs 64-bit Linux on x86-64 or aarch64; this is " + system);
    }
    if (Boolean.getBoolean("jna.nounpack")) {
      throw refusal(
          "LIBXAC has to unpack its native code from its jar, which -Djna.nounpack forbids");
    }
    String resource =
        "/linux-" + (system.endsWith("aarch64") ? "aarch64" : "x86-64") + "/libxacshim.so";
    if (Shim.class.getResource(resource) == null) {
      throw refusal(
          "this libxac-native-shim jar has no library for "
              + system
              + "; build it there or with a cross compiler, and keep "
              + resource
              + " when you repackage it");
    }
    return resource;
  }

  private static SystemException refusal(String message) {
    return new SystemException(SystemException.ENOSYS, message);
  }

  @SuppressWarnings("LockOnNonEnclosingClassLiteral")
  private static void loadCopy(String resource) throws IOException {
    Path found = Native.extractFromResourcePath(resource, Shim.class.getClassLoader()).toPath();
    // JNA gives its temporary copies this prefix. It makes none of a library in a class folder.
    boolean isCopy = found.getFileName().toString().startsWith("jna");
    Path folder = Path.of(System.getProperty("jna.tmpdir", System.getProperty("java.io.tmpdir")));
    Path copy = isCopy ? found : folder.resolve("libxac" + UUID.randomUUID() + ".so");
    try {
      if (!isCopy) {
        Files.copy(found, copy);
      }
      synchronized (System.class) { // Other class loaders use the same property.
        System.setProperty(LOADING, Shim.class.getName().replace('.', '/'));
        try {
          System.load(copy.toAbsolutePath().toString());
        } finally {
          System.clearProperty(LOADING);
        }
      }
    } finally {
      Files.deleteIfExists(copy);
    }
  }

  /**
   * Binds a class's static native methods to the C functions: {@code fooBar} is {@code
   * xac_foo_bar}. A buffer must be direct, and C gets the address of its first byte.
   */
  public static synchronized void register(Class<?> calls) {
    load();
    bindAll(calls);
  }

  private static void bindAll(Class<?> calls) {
    for (Method method : calls.getDeclaredMethods()) {
      if (Modifier.isNative(method.getModifiers())) {
        StringBuilder kinds = new StringBuilder().append(kind(method.getReturnType()));
        for (Class<?> type : method.getParameterTypes()) {
          kinds.append(kind(type));
        }
        String descriptor =
            MethodType.methodType(method.getReturnType(), method.getParameterTypes())
                .toMethodDescriptorString();
        String words = String.join("\0", method.getName(), descriptor, kinds, symbol(method), "");
        if (!bind(calls, words.getBytes(UTF_8))) {
          throw new UnsatisfiedLinkError("cannot bind " + method);
        }
      }
    }
  }

  private static String symbol(Method method) {
    return "xac_".concat(method.getName().replaceAll("[A-Z]", "_$0").toLowerCase(Locale.ROOT));
  }

  private static char kind(Class<?> type) {
    Character kind = KINDS.get(type);
    if (kind == null) {
      throw new UnsatisfiedLinkError("C cannot take a " + type);
    }
    return kind;
  }

  private static native boolean bind(Class<?> calls, byte[] words);
}
