package io.libxac.platform;

import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import java.io.PrintWriter;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.launcher.EngineFilter;
import org.junit.platform.launcher.TagFilter;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;
import org.junit.platform.launcher.listeners.TestExecutionSummary;

/** Runs ordinary tests in a JVM that another test has set up, and fails unless they pass. */
final class Suite implements TestExecutionListener {
  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    System.out.println("finished " + test.getDisplayName() + " " + result.getStatus());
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
    summary.printFailuresTo(new PrintWriter(System.out, true), 12);
    System.out.printf(
        "finished all: %d passed, %d failed and %d skipped on %s%n",
        summary.getTestsSucceededCount(),
        summary.getTotalFailureCount(),
        summary.getTestsAbortedCount(),
        System.getProperty("os.arch"));
    if (summary.getTotalFailureCount() > 0 || summary.getTestsSucceededCount() == 0) {
      System.exit(1);
    }
  }
}
