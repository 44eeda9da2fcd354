package io.libxac.shim;

import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;

/** Loads the C library from a temporary file, since a JVM can load none from inside a jar. */
final class LibraryCopy {
  /** Tells binding.c the name of {@link Shim}, which a shading tool may have changed. */
  private static final String LOADING = "libxac.loading";

  private LibraryCopy() {}

  /**
   * Uses the folder that the user has named. If there is none, it tries the temporary folder and
   * then the user's cache, and reports the first failure.
   */
  static void load(String resource) throws IOException {
    // Release 0.1.0 was loaded by JNA, so programs may name the folder with JNA's property.
    String named = System.getProperty("libxac.tmpdir", System.getProperty("jna.tmpdir"));
    if (named != null) {
      loadIn(Files.createDirectories(Path.of(named)), resource);
      return;
    }
    try {
      loadIn(Path.of(System.getProperty("java.io.tmpdir")), resource);
    } catch (IOException | UnsatisfiedLinkError first) {
      try {
        loadIn(Files.createDirectories(cacheFolder()), resource);
      } catch (IOException | UnsatisfiedLinkError second) {
        first.addSuppressed(second);
        throw first;
      }
    }
  }

  private static Path cacheFolder() throws IOException {
    String named = System.getenv("XDG_CACHE_HOME");
    Path cache =
        named == null || named.isBlank()
            ? Path.of(System.getProperty("user.home"), ".cache")
            : Path.of(named);
    if (!cache.isAbsolute()) {
      throw new IOException("the user has no home folder");
    }
    return cache;
  }

  @SuppressWarnings("LockOnNonEnclosingClassLiteral")
  private static void loadIn(Path folder, String resource) throws IOException {
    String name = "libxac" + Long.toHexString(ThreadLocalRandom.current().nextLong()) + ".so";
    Path copy = folder.resolve(name).toAbsolutePath();
    var ownerOnly =
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------"));
    Files.createFile(copy, ownerOnly);
    try {
      try (InputStream in = Objects.requireNonNull(Shim.class.getResourceAsStream(resource));
          OutputStream out = new FileOutputStream(copy.toFile())) {
        in.transferTo(out);
      }
      synchronized (System.class) { // Other class loaders use the same property.
        System.setProperty(LOADING, Shim.class.getName().replace('.', '/'));
        try {
          System.load(copy.toString());
        } finally {
          System.clearProperty(LOADING);
        }
      }
    } finally {
      Files.deleteIfExists(copy);
    }
  }
}
