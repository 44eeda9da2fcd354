package io.libxac.architecture;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.ArchConfiguration;
import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import io.libxac.Access;
import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.StoreFullException;
import io.libxac.ThrowingFunction;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.UnknownTransactionException;
import io.libxac.Window;
import io.libxac.XacException;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  /** From the top down. A package may use only those after it. */
  private static final List<String> PACKAGES =
      Stream.of(
              ".views",
              ".nodes",
              "",
              ".perthread",
              ".transactions",
              ".windows",
              ".accessors",
              ".heap",
              ".queue",
              ".engine",
              ".replication",
              ".workspace",
              ".log",
              ".versions",
              ".control",
              ".checksums",
              ".files",
              ".threads",
              ".shim")
          .map(name -> "io.libxac" + name)
          .toList();

  /** The API's interfaces, and the types that their methods take, return and throw. */
  private static final Set<Class<?>> CONTRACT =
      Set.of(
          Memory.class,
          Window.class,
          Transaction.class,
          TransactionId.class,
          UnknownTransactionException.class,
          MappedFile.class,
          Access.class,
          ThrowingFunction.class,
          Status.class,
          XacException.class,
          ConflictException.class,
          CommitUnknownException.class,
          CorruptStoreException.class,
          StoreFullException.class);

  private static final JavaClasses CLASSES =
      ArchConfiguration.withThreadLocalScope(
          configuration -> {
            configuration.setResolveMissingDependenciesFromClassPath(false);
            return new ClassFileImporter().importPath("target/classes");
          });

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
    List<Dependency> all =
        CLASSES.stream()
            .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
            .filter(use -> use.getTargetClass().getPackageName().startsWith("io.libxac"))
            .toList();
    assertThat(all).hasSizeGreaterThan(1000).filteredOn(use -> !isAllowed(use)).isEmpty();
  }

  /** The packages above the engine implement the API's interfaces, and so may use its contract. */
  private static boolean isAllowed(Dependency use) {
    JavaClass target = use.getTargetClass().getBaseComponentType();
    int from = rank(use.getOriginClass());
    return from <= rank(target)
        || ((from < PACKAGES.indexOf("io.libxac.engine")
                || from == PACKAGES.indexOf("io.libxac.replication"))
            && CONTRACT.stream().anyMatch(target::isEquivalentTo));
  }

  private static int rank(JavaClass type) {
    assertThat(PACKAGES).contains(type.getPackageName());
    return PACKAGES.indexOf(type.getPackageName());
  }
}
