package io.libxac.portable;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.libxac.os.Choice;
import java.io.File;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/**
 * Windows's rules, on Linux. A file cannot be deleted, renamed or replaced while any process has it
 * open or mapped, nor shortened while any has it mapped. It asks /proc what is really so.
 */
final class StrictWindows extends WindowsHost {
  @Override
  void delete(Path file) throws IOException {
    requireUnused(file);
    super.delete(file);
  }

  @Override
  void rename(Path from, Path to) throws IOException {
    requireUnused(from);
    requireUnused(to);
    super.rename(from, to);
  }

  @Override
  void shorten(Path file, Handle open, long length) throws IOException {
    if (isUsed(file, false)) {
      throw new FileSystemException(file.toString(), null, "it has a user-mapped section open");
    }
    super.shorten(file, open, length);
  }

  static void requireUnused(Path file) throws IOException {
    if (isUsed(file, true)) {
      throw new FileSystemException(file.toString(), null, "it is being used by another process");
    }
  }

  private static boolean isUsed(Path file, boolean orOpen) throws IOException {
    if (!Files.exists(file)) {
      return false;
    }
    Path real = file.toRealPath();
    String mapped = new String((" " + real + "\n").getBytes(), ISO_8859_1);
    for (Path process : family()) {
      try {
        if (Files.readString(process.resolve("maps"), ISO_8859_1).contains(mapped)
            || (orOpen && hasOpen(process, real))) {
          return true;
        }
      } catch (IOException ended) {
        continue;
      }
    }
    return false;
  }

  private static boolean hasOpen(Path process, Path file) {
    File[] descriptors = process.resolve("fd").toFile().listFiles();
    for (File descriptor : descriptors == null ? new File[0] : descriptors) {
      try {
        if (Files.readSymbolicLink(descriptor.toPath()).equals(file)) {
          return true;
        }
      } catch (IOException closed) {
        continue;
      }
    }
    return false;
  }

  /** The JVMs that run under this double. */
  private static List<Path> family() {
    return Stream.of(new File("/proc").list())
        .filter(name -> Character.isDigit(name.charAt(0)))
        .map(name -> Path.of("/proc", name))
        .filter(StrictWindows::isFamily)
        .toList();
  }

  private static boolean isFamily(Path process) {
    try {
      return Files.readString(process.resolve("cmdline"), ISO_8859_1)
          .contains(StrictWindows.class.getName());
    } catch (IOException ended) {
      return false;
    }
  }

  /** Runs the main class that the first argument names, under these rules. */
  public static void main(String[] arguments) throws Throwable {
    Choice.make(new Portable(new StrictWindows(), "a test imitates Windows"));
    Method main = Class.forName(arguments[0]).getMethod("main", String[].class);
    main.setAccessible(true);
    try {
      main.invoke(null, (Object) Arrays.copyOfRange(arguments, 1, arguments.length));
    } catch (InvocationTargetException e) {
      throw e.getCause();
    }
  }
}
