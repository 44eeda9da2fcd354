package io.libxac.os;

/** Lets a test's JVM run on a system of the test's making. */
public final class Choice {
  private Choice() {}

  public static void make(Os os) {
    Platform.replace(os);
  }
}
