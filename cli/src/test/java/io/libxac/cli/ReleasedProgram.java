package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Store;
import io.libxac.testing.Child;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.tools.ToolProvider;

/**
 * A writer from this package, compiled against a release alone. It prints "library" and where its
 * {@link Store} came from, and later "written".
 */
record ReleasedProgram(Release release, Class<?> main, Path classes) {
  static final int KILLED = 137;

  private static final String SOURCES = "src/test/java";

  /** Also compiles the classes of this package that the writer uses. */
  static ReleasedProgram compile(Release release, Class<?> main, Path parent) {
    Path classes = parent.resolve(release.version());
    String[] arguments = {
      "-proc:none",
      "-encoding",
      "UTF-8",
      "-cp",
      release.command().toString(),
      "-sourcepath",
      SOURCES,
      "-d",
      classes.toString(),
      SOURCES + "/" + main.getName().replace('.', '/') + ".java"
    };
    assertThat(ToolProvider.getSystemJavaCompiler().run(null, null, null, arguments)).isZero();
    return new ReleasedProgram(release, main, classes);
  }

  /** Runs the writer with nothing but the release, until it has written. */
  Child writeOnTheRelease(Object... arguments) {
    return write(release.command().toString(), release.command().toUri(), arguments);
  }

  /** Runs the same class files on this code, until they have written. */
  Child writeOnThisCode(Object... arguments) {
    String library = Store.class.getProtectionDomain().getCodeSource().getLocation().toString();
    return write(System.getProperty("java.class.path"), URI.create(library), arguments);
  }

  /** Starts the release's own command. */
  Child xac(Object... arguments) {
    return java(release.command().toString(), Main.class, arguments);
  }

  /** Tells a writer to close what it has open, or kills it. */
  static void end(Child writer, boolean closed) {
    try (writer) {
      if (closed) {
        writer.send("close");
        writer.succeed();
      } else {
        writer.kill();
        assertThat(writer.exitCode()).isEqualTo(KILLED);
      }
    }
  }

  private Child write(String classPath, URI library, Object... arguments) {
    Child writer = java(classes + File.pathSeparator + classPath, main, arguments);
    try {
      Path loaded = Path.of(URI.create(writer.await("library")));
      assertThat(loaded.toRealPath()).isEqualTo(Path.of(library).toRealPath());
      writer.await("written");
      return writer;
    } catch (AssertionError | IOException e) {
      writer.close();
      throw new AssertionError(e);
    }
  }

  private static Child java(String classPath, Class<?> main, Object... arguments) {
    Path home = Path.of(System.getProperty("java.home"));
    List<String> flags = List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC");
    List<String> command = new ArrayList<>(Child.command(home, flags, main, arguments));
    command.set(command.indexOf("-cp") + 1, classPath);
    return Child.run(command);
  }
}
