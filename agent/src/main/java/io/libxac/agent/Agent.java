package io.libxac.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Offers the loads and stores of buffers and of {@code Unsafe} to LIBXAC's windows, which saves
 * their page faults. Whatever it leaves out faults as before, so it is only ever a short cut.
 *
 * <p>Pass {@code -javaagent:libxac-agent.jar}, or name this class as the {@code
 * Launcher-Agent-Class} of an executable jar that has {@code Can-Retransform-Classes: true}.
 */
public final class Agent {
  private static final int NEWEST_KNOWN_JDK = Integer.getInteger("libxac.test.newestJdk", 25);
  private static final Set<String> SAID = ConcurrentHashMap.newKeySet();

  private Agent() {}

  /** For {@code Launcher-Agent-Class}. */
  public static void agentmain(@Nullable String options, Instrumentation jvm) {
    premain(options, jvm);
  }

  /** For {@code -javaagent}. It never stops the JVM from starting. */
  public static void premain(@Nullable String options, Instrumentation jvm) {
    try {
      if (Runtime.version().feature() > NEWEST_KNOWN_JDK) {
        standBack("it does not know the classes of JDK " + Runtime.version().feature());
      } else if (!jvm.isRetransformClassesSupported()) {
        standBack("the jar's manifest lacks Can-Retransform-Classes: true");
      } else if (Object.class.getModule().getPackages().contains(Doors.PACKAGE) && !Doors.exist()) {
        install(jvm);
      }
    } catch (ReflectiveOperationException
        | IOException
        | UnmodifiableClassException
        | RuntimeException
        | LinkageError e) {
      standBack("it does not know this JDK's classes (" + e + ")");
    }
  }

  private static void install(Instrumentation jvm)
      throws ReflectiveOperationException, IOException, UnmodifiableClassException {
    jvm.redefineModule(
        Object.class.getModule(),
        Set.of(),
        Map.of(),
        Map.of(Doors.PACKAGE, Set.of(Agent.class.getModule())),
        Set.of(),
        Map.of());
    Redirector redirector = new Redirector(Doors.define(), new Sites());
    List<Class<?>> callers = new ArrayList<>();
    jvm.addTransformer(redirector, true);
    for (Class<?> loaded : jvm.getAllLoadedClasses()) {
      if (jvm.isModifiableClass(loaded)
          && Redirector.isWanted(loaded.getName().replace('.', '/'))) {
        callers.add(loaded);
      }
      if (loaded.getName().endsWith(".libxac.windows.Hook")) {
        standBack("LIBXAC was loaded before it");
      }
    }
    jvm.retransformClasses(callers.toArray(new Class<?>[0]));
    jvm.addTransformer(new SeamReplacer(jvm), true);
  }

  /**
   * Says so once. A logger is not used, since starting one now would stop the application from
   * choosing its own.
   */
  static void standBack(String reason) {
    if (SAID.add(reason)) {
      System.err.println("libxac-agent leaves the work to page faults: " + reason);
    }
  }
}
