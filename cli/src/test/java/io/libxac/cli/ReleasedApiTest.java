package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import io.libxac.cobtree.CobTreeMap;
import java.io.IOException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.reflect.Constructor;
import java.lang.reflect.Modifier;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;

/** The parts of the released interface that japicmp does not compare. */
@Released.Needed
class ReleasedApiTest {
  @Test
  void modulesKeepTheirNamesAndExports() throws URISyntaxException {
    Map<String, Class<?>> modules =
        Map.of("core", Store.class, "btree", BTreeMap.class, "cobtree", CobTreeMap.class);
    for (Map.Entry<String, Class<?>> module : modules.entrySet()) {
      URL location = module.getValue().getProtectionDomain().getCodeSource().getLocation();
      ModuleDescriptor present = descriptor(Path.of(location.toURI()));
      ModuleDescriptor released = descriptor(Released.jar(module.getKey()));
      assertThat(present.name()).isEqualTo(released.name());
      assertThat(present.exports()).isNotEmpty().containsAll(released.exports());
    }
  }

  /** It inherits most of them from a class that is not exported. */
  @Test
  void plainFileKeepsItsMethods() throws IOException, ClassNotFoundException {
    try (URLClassLoader release = loadRelease()) {
      List<String> released = methods(release.loadClass(PlainFile.class.getName()));
      assertThat(released).contains("long getLong[long] throws []");
      assertThat(methods(PlainFile.class)).containsAll(released);
    }
  }

  @Test
  void theCommandKeepsItsSubcommandsAndFlags() throws IOException, ReflectiveOperationException {
    try (URLClassLoader release = loadRelease()) {
      List<String> released = usages(release.loadClass(Main.class.getName()));
      assertThat(released).contains("recover --accept-suspect-data");
      assertThat(usages(Main.class)).containsAll(released);
    }
  }

  private static ModuleDescriptor descriptor(Path module) {
    return ModuleFinder.of(module).findAll().iterator().next().descriptor();
  }

  private static List<String> methods(Class<?> type) {
    return Arrays.stream(type.getMethods())
        .map(
            method ->
                (Modifier.isStatic(method.getModifiers()) ? "static " : "")
                    + method.getReturnType().getName()
                    + " "
                    + method.getName()
                    + Arrays.toString(method.getParameterTypes())
                    + " throws "
                    + Arrays.toString(method.getExceptionTypes()))
        .toList();
  }

  private static List<String> usages(Class<?> main) throws ReflectiveOperationException {
    Constructor<?> constructor = main.getDeclaredConstructors()[0];
    constructor.setAccessible(true);
    CommandLine xac =
        new CommandLine(constructor.newInstance(new Object[constructor.getParameterCount()]));
    List<String> usages = new ArrayList<>();
    for (Map.Entry<String, CommandLine> entry : xac.getSubcommands().entrySet()) {
      CommandSpec command = entry.getValue().getCommandSpec();
      usages.add(entry.getKey());
      command.optionsMap().keySet().forEach(flag -> usages.add(entry.getKey() + " " + flag));
    }
    return usages;
  }

  /** Shares everything with this JVM but LIBXAC, so that picocli knows the annotations. */
  private static URLClassLoader loadRelease() throws IOException {
    ClassLoader allButLibxac =
        new ClassLoader(ReleasedApiTest.class.getClassLoader()) {
          @Override
          protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (name.startsWith("io.libxac.")) {
              throw new ClassNotFoundException(name);
            }
            return super.loadClass(name, resolve);
          }
        };
    return new URLClassLoader(new URL[] {Released.jar("cli").toUri().toURL()}, allButLibxac);
  }
}
