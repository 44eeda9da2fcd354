package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.PlainFile;
import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.cmp.JarArchiveComparatorOptions.ClassPathMode;
import japicmp.cmp.JarArchiveComparatorOptions.OverrideCompatibilityChange;
import japicmp.config.Options;
import japicmp.model.AccessModifier;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibilityChangeType;
import japicmp.model.JApiSemanticVersionLevel;
import japicmp.output.OutputFilter;
import japicmp.output.incompatible.IncompatibleErrorOutput;
import java.io.File;
import java.io.IOException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.reflect.Modifier;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

/** A program that uses a release's exported packages still links, and still compiles. */
@Release.Needed
@ParameterizedClass
@MethodSource(Release.ALL)
class ReleasedApiTest {
  private static final List<String> CLASS_PATH =
      List.of(System.getProperty("java.class.path").split(File.pathSeparator));

  @Parameter Release release;

  @Test
  void modulesKeepTheirNamesAndExports() throws IOException {
    assertThat(release.libraries()).hasSizeGreaterThanOrEqualTo(4);
    for (Path jar : release.libraries()) {
      assertThat(descriptor(present(jar)).name()).isEqualTo(descriptor(jar).name());
      assertThat(exports(present(jar)).containsAll(exports(jar)))
          .as("%s exports %s", present(jar), exports(jar))
          .isTrue();
    }
  }

  @Test
  void exportedClassesStayCompatible() throws IOException {
    List<String> packages = new ArrayList<>();
    for (Path jar : release.libraries()) {
      packages.addAll(exports(jar));
    }
    Options options = comparing(String.join(";", packages));
    options.addExcludeFromArgument(Optional.of(PlainFile.class.getName()), true);
    assertThat(assertCompatible(options))
        .extracting(name -> name.substring(0, name.lastIndexOf('.')))
        .hasSameElementsAs(packages);
  }

  /** In 0.1.0 it has a superclass that no program can name, so that alone may change. */
  @Test
  void plainFileKeepsItsMethods() throws IOException, ClassNotFoundException {
    OverrideCompatibilityChange allowed =
        new OverrideCompatibilityChange(
            JApiCompatibilityChangeType.SUPERCLASS_REMOVED,
            true,
            true,
            JApiSemanticVersionLevel.PATCH);
    String name = PlainFile.class.getName();
    assertThat(assertCompatible(comparing(name), allowed)).contains(name);
    try (URLClassLoader loader = release.load()) {
      List<String> released = methods(loader.loadClass(name));
      assertThat(released).contains("long getLong[long] throws []");
      assertThat(methods(PlainFile.class)).containsAll(released);
    }
  }

  private static Options comparing(String includes) {
    Options options = Options.newDefault();
    options.setAccessModifier(AccessModifier.PROTECTED);
    options.addIncludeFromArgument(Optional.of(includes), true);
    options.setErrorOnBinaryIncompatibility(true);
    options.setErrorOnSourceIncompatibility(true);
    options.setErrorOnExclusionIncompatibility(true);
    return options;
  }

  /** Returns the names of the classes that japicmp compared. */
  private List<String> assertCompatible(Options options, OverrideCompatibilityChange... allowed)
      throws IOException {
    for (Path jar : release.libraries()) {
      options.getOldArchives().add(new JApiCmpArchive(jar.toFile(), release.version()));
      options.getNewArchives().add(new JApiCmpArchive(present(jar).toFile(), "present"));
    }
    JarArchiveComparatorOptions settings = JarArchiveComparatorOptions.of(options);
    settings.setClassPathMode(ClassPathMode.TWO_SEPARATE_CLASSPATHS);
    settings.setOldClassPath(List.of(release.command().toString()));
    settings.setNewClassPath(CLASS_PATH);
    Arrays.stream(allowed).forEach(settings::addOverrideCompatibilityChange);
    JarArchiveComparator comparator = new JarArchiveComparator(settings);
    List<JApiClass> classes =
        comparator.compare(options.getOldArchives(), options.getNewArchives());
    new OutputFilter(options).filter(classes); // Leaves what is public or protected.
    List<String> names = classes.stream().map(JApiClass::getFullyQualifiedName).toList();
    new IncompatibleErrorOutput(options, classes, comparator).generate(); // Throws, naming each.
    return names;
  }

  /** This build's jar of the same module. */
  private static Path present(Path released) {
    String name = released.getFileName().toString().replace(".jar", "-\\d.*\\.jar");
    return CLASS_PATH.stream()
        .map(Path::of)
        .filter(entry -> entry.getFileName().toString().matches(name))
        .findFirst()
        .orElseThrow(
            () -> new AssertionError("this build has no " + name + "; run mvn verify, not test"));
  }

  /** A jar with no descriptor, as the replica's is, offers the package of its module's name. */
  private static List<String> exports(Path jar) {
    ModuleDescriptor module = descriptor(jar);
    if (module.isAutomatic()) {
      return module.packages().stream().filter(module.name()::equals).toList();
    }
    return module.exports().stream()
        .filter(export -> !export.isQualified())
        .map(ModuleDescriptor.Exports::source)
        .toList();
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
}
