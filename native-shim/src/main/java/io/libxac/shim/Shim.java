package io.libxac.shim;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;

/** Loads a copy of the C library out of the jar for each class loader, and binds methods to it. */
public final class Shim {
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
      LibraryCopy.load(resource);
      bindAll(Calls.class);

    } catch (IOException | RuntimeException | UnsatisfiedLinkError e) {
      throw refusal(LoadFailures.explain(e));
    }
    loaded = true;
  }

  private static String findLibrary() {
    String system = System.getProperty("os.name") + " on " + System.getProperty("os.arch");
    if (!List.of("Linux on amd64", "Linux on x86_64", "Linux on aarch64").contains(system)) {
      throw refusal("LIBXAC needs 64-bit Linux on x86-64 or aarch64; this is " + system);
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
    StringBuilder symbol = new StringBuilder("xac_");
    for (char letter : method.getName().toCharArray()) {
      symbol.append(Character.isUpperCase(letter) ? "_" : "").append(Character.toLowerCase(letter));
    }
    return symbol.toString();
  }

  private static char kind(Class<?> type) {
    Character kind = KINDS.get(type);
    if (kind == null) {
      throw new UnsatisfiedLinkError("C cannot take a " + type);
    }
    return kind;
  }

  private static native boolean bind(Class<?> calls, byte[] words);

  static native ByteBuffer wrap(long address, int length);
}
