package io.libxac.testing;

import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.launcher.EngineFilter;
import org.junit.platform.launcher.TagFilter;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;
import org.junit.platform.launcher.listeners.TestExecutionSummary;

/**
 * Runs ordinary tests in a JVM that another test has set up, and fails unless they pass. On the
 * portable platform, a test that is refused mapped access counts as skipped.
 */
public final class Suite implements TestExecutionListener {
  private static final String REFUSAL = "needs page faults, which the portable platform";

  private final long startedNanos = System.nanoTime();

  private static boolean isRefused(Throwable failure) {
    return failure != null
        && (String.valueOf(failure.getMessage()).contains(REFUSAL)
            || isRefused(failure.getCause()));
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    System.out.println(
        "finished "
            + test.getDisplayName()
            + " "
            + result.getStatus()
            + " at "
            + (System.nanoTime() - startedNanos) / 1_000_000
            + " ms");
    result.getThrowable().ifPresent(failure -> System.out.println("finished with " + failure));
  }

  /** Takes classes, or methods after a #, under {@code io.libxac}. */
  public static void main(String[] names) {
    LauncherDiscoveryRequestBuilder request =
        LauncherDiscoveryRequestBuilder.request()
            .filters(TagFilter.excludeTags("soak"), EngineFilter.includeEngines("junit-jupiter"))
            .configurationParameter("junit.jupiter.execution.timeout.mode", "disabled");
    for (String name : names) {
      String full = "io.libxac." + name;
      request.selectors(name.contains("#") ? selectMethod(full) : selectClass(full));
    }
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    LauncherFactory.create().execute(request.build(), listener, new Suite());
    TestExecutionSummary summary = listener.getSummary();
    long refused = 0;
    for (TestExecutionSummary.Failure failure : summary.getFailures()) {
      if (Platforms.isPortable() && isRefused(failure.getException())) {
        refused++;
      } else {
        System.out.println("failed: " + failure.getTestIdentifier().getUniqueId());
        failure.getException().printStackTrace(System.out);
      }
    }
    long failed = summary.getTotalFailureCount() - refused;
    System.out.printf(
        "finished all: %d passed, %d failed and %d skipped on %s%n",
        summary.getTestsSucceededCount(),
        failed,
        summary.getTestsAbortedCount() + refused,
        System.getProperty("os.arch"));
    System.exit(failed > 0 || summary.getTestsSucceededCount() <= refused ? 1 : 0);
  }
}
