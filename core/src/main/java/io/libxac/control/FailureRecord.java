package io.libxac.control;

import io.libxac.threads.Mishaps;

/** How much of the background work of the session's processes has failed, and what failed last. */
public final class FailureRecord implements Mishaps.Ledger {
  private final Control control;

  FailureRecord(Control control) {
    this.control = control;
  }

  @Override
  public void add(long count, String last) {
    control.setText(Layout.FAILURE_TEXT, last);
    control.set(Layout.FAILURE_MILLIS, System.currentTimeMillis());
    for (long known = count(); !control.compareAndSet(Layout.FAILURES, known, known + count); ) {
      known = count();
    }
  }

  public long count() {
    return control.get(Layout.FAILURES);
  }

  public long lastMillis() {
    return control.get(Layout.FAILURE_MILLIS);
  }

  public String last() {
    return control.getText(Layout.FAILURE_TEXT);
  }
}
