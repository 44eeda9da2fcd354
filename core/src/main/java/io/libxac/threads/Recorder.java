package io.libxac.threads;

import jdk.jfr.FlightRecorder;

/** Java Flight Recorder, which a runtime need not have. */
public final class Recorder {
  private static final boolean PRESENT = OptionalModules.has("jdk.jfr");

  private Recorder() {}

  /** Whether events may be made. Until then, no class of an event may be loaded. */
  public static boolean isStarted() {
    return PRESENT && FlightRecorder.isInitialized();
  }
}
