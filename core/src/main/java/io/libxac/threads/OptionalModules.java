package io.libxac.threads;

/** The modules of the JDK that the library can do without, and that a small runtime may lack. */
public final class OptionalModules {
  private OptionalModules() {}

  /** Whether the library can use a module's classes. */
  public static boolean has(String name) {
    Module module = ModuleLayer.boot().findModule(name).orElse(null);
    return module != null && OptionalModules.class.getModule().canRead(module);
  }
}
