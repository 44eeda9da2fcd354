package io.libxac.portable;

import io.libxac.testing.Platforms;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the tests of locks, files, isolation and structures on the portable platform. */
class PortableTest {
  private static final String OWN = "portable.LockCases portable.FileCases";
  private static final String QUICK =
      "isolation.HermitageTest isolation.SerialModelTest isolation.PolicyTest isolation.CommutingTest isolation.TransactionTest isolation.WatchTest isolation.TwoThreadsTest structures.HeapTransactionTest structures.MemoryTest";
  private static final String SLOW =
      "isolation.ConcurrencyTest isolation.RetryTest isolation.ApplicationTest structures.HeapTest structures.RacingReadsTest";

  @Test
  void onThisSystem() {
    Platforms.PORTABLE.pass(OWN + " " + QUICK);
  }

  @Test
  void underWindowsRules() {
    Platforms.WINDOWS_RULES.pass("portable.FileCases");
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void allPass(Platforms platform) {
    platform.pass(SLOW + " " + QUICK + " " + OWN);
  }
}
