package io.libxac.architecture;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.ArchConfiguration;
import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaMethod;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import io.libxac.Access;
import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.ConflictPolicy;
import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Status;
import io.libxac.StoreFullException;
import io.libxac.ThrowingFunction;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.UnknownTransactionException;
import io.libxac.Verification;
import io.libxac.Window;
import io.libxac.WindowMode;
import io.libxac.XacException;
import io.libxac.linux.Linux;
import io.libxac.portable.Portable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  /** From the top down, as are the next two. A package may use only those after it. */
  private static final List<String> ABOVE =
      packages(
          "views nodes . assembly perthread replication identifiers maintenance sharing windows turnstiles queue heap accessors");

  private static final List<String> KERNEL =
      packages(
          "transactions engine workspace checkpoints log storage versions control checksums files threads");

  private static final List<String> SYSTEM = packages("linux portable shim os");

  /** The API's enums and exceptions, which any package may use. */
  private static final Set<Class<?>> WORDS =
      Set.of(
          Durability.class,
          ConflictPolicy.class,
          Status.class,
          XacException.class,
          ConflictException.class,
          CommitUnknownException.class,
          CorruptStoreException.class,
          StoreFullException.class);

  /** What the kernel's transactions implement, take and return. */
  private static final Set<Class<?>> TRANSACTIONS =
      Set.of(Transaction.class, Memory.class, MappedFile.class, ThrowingFunction.class);

  /** The same for the features. */
  private static final Set<Class<?>> FEATURES =
      Set.of(
          Shared.class,
          Shared.Builder.class,
          Shared.Body.class,
          Region.class,
          Window.class,
          WindowMode.class,
          Access.class,
          TransactionId.class,
          UnknownTransactionException.class,
          Verification.class);

  private static final JavaClasses CLASSES =
      ArchConfiguration.withThreadLocalScope(
          configuration -> {
            configuration.setResolveMissingDependenciesFromClassPath(false);
            return new ClassFileImporter().importPath("target/classes");
          });

  private static List<String> packages(String names) {
    return Stream.of(names.split(" "))
        .map(name -> name.equals(".") ? "io.libxac" : "io.libxac." + name)
        .toList();
  }

  private static Stream<Dependency> usesFrom(Predicate<JavaClass> origin) {
    return CLASSES.stream()
        .filter(origin)
        .flatMap(type -> type.getDirectDependenciesFromSelf().stream());
  }

  private static JavaClass target(Dependency use) {
    return use.getTargetClass().getBaseComponentType();
  }

  private static boolean isKernel(JavaClass type) {
    return KERNEL.contains(type.getPackageName());
  }

  private static boolean isIn(Set<Class<?>> types, JavaClass type) {
    return types.stream().anyMatch(type::isEquivalentTo);
  }

  @Test
  void theTopPackageHoldsOnlyThePublicApi() {
    classes()
        .that()
        .resideInAPackage("io.libxac")
        .and()
        .areTopLevelClasses()
        .and()
        .doNotHaveSimpleName("package-info")
        .should()
        .bePublic()
        .check(CLASSES);
  }

  @Test
  void dependenciesPointOneWay() {
    assertThat(
            usesFrom(type -> true)
                .filter(use -> target(use).getPackageName().startsWith("io.libxac")))
        .hasSizeGreaterThan(1000)
        .filteredOn(use -> !isAllowed(use.getOriginClass(), target(use)))
        .isEmpty();
  }

  private static boolean isAllowed(JavaClass from, JavaClass to) {
    boolean above = ABOVE.contains(from.getPackageName());
    return rank(from) <= rank(to)
        || isIn(WORDS, to)
        || (isIn(TRANSACTIONS, to) && (above || from.getPackageName().equals(KERNEL.get(0))))
        || (isIn(FEATURES, to) && above)
        || (from.getName().equals("io.libxac.os.Platform")
            && isIn(Set.of(Linux.class, Portable.class), to));
  }

  private static int rank(JavaClass type) {
    List<String> all = Stream.of(ABOVE, KERNEL, SYSTEM).flatMap(List::stream).toList();
    assertThat(all).contains(type.getPackageName());
    return all.indexOf(type.getPackageName());
  }

  /**
   * Only windows need page faults, so they alone may go past the interface. Two classes hand JNA's
   * pointers to callers.
   */
  @Test
  void theOperatingSystemIsBehindItsInterface() {
    Set<String> allowed = Set.of("io.libxac.windows", "io.libxac.linux");
    assertThat(
            usesFrom(
                type ->
                    !allowed.contains(type.getPackageName())
                        && !type.getName().matches(".*\\.(Platform|Region|NativeHeap.*)")))
        .isNotEmpty()
        .noneMatch(
            use ->
                target(use)
                    .getPackageName()
                    .matches("io\\.libxac\\.(linux|shim)|com\\.sun\\.jna.*"));
    assertThat(usesFrom(type -> !type.getName().matches("io.libxac.(portable.*|os.Platform)")))
        .noneMatch(use -> target(use).getPackageName().equals("io.libxac.portable"));
  }

  /**
   * Loading its own classes early, and a barrier's call of one public method, hide no dependency.
   */
  @Test
  void nothingIsReachedByReflection() {
    assertThat(usesFrom(type -> true))
        .noneMatch(use -> target(use).getPackageName().equals("java.lang.reflect"));
  }

  @Test
  void theKernelHasNoCallbackSetters() {
    assertThat(
            CLASSES.stream()
                .filter(ArchitectureTest::isKernel)
                .flatMap(type -> type.getMethods().stream())
                .filter(method -> method.getName().matches("set[A-Z].*")))
        .isNotEmpty()
        .noneMatch(ArchitectureTest::takesACallback);
  }

  private static boolean takesACallback(JavaMethod method) {
    return method.getRawParameterTypes().stream()
        .anyMatch(
            type ->
                type.isInterface()
                    || type.isEquivalentTo(Runnable.class)
                    || type.getPackageName().equals("java.util.function"));
  }

  @Test
  void featuresEnterTheKernelThroughItsSeams() {
    assertThat(
            CLASSES.stream()
                .filter(type -> ABOVE.contains(type.getPackageName()))
                .flatMap(
                    type ->
                        Stream.concat(
                            type.getRawSuperclass().stream(), type.getRawInterfaces().stream()))
                .filter(ArchitectureTest::isKernel)
                .map(JavaClass::getSimpleName))
        .containsOnly(
            "Overlay",
            "Overlays",
            "Sequencer",
            "Visitor",
            "CommitEffect",
            "Features",
            "KernelTransaction",
            "Span",
            "FileHandle",
            "Settings");
  }

  /** No test for a feature can hide behind a plain field or parameter either. */
  @Test
  void theKernelHasNoNameForAFeature() throws IOException {
    Pattern feature =
        Pattern.compile("(?i)window|replica|cluster|\\bnode|identifier|fifo|xbegin|backup");
    for (String name : KERNEL) {
      try (Stream<Path> files = Files.list(Path.of("src/main/java", name.split("\\.")))) {
        for (Path file : files.toList()) {
          String code =
              Files.readString(file).replaceAll("(?s)\"[^\"\n]*\"|/\\*.*?\\*/|//[^\n]*", "");
          assertThat(feature.matcher(code).results().map(MatchResult::group))
              .as(file.toString())
              .isEmpty();
        }
      }
    }
  }
}
