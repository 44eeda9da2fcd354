package io.libxac.portable;

import io.libxac.testing.Platforms;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the kill and failpoint tests on the portable platform. */
class PortableCrashTest {
  private static final String CRASHES = "crashes.KillStormTest crashes.FailpointTest";

  @Test
  void onThisSystem() {
    Platforms.PORTABLE.pass(CRASHES);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource(names = {"WINDOWS_RULES", "WINE"})
  void asOnWindows(Platforms platform) {
    platform.pass(CRASHES);
  }
}
