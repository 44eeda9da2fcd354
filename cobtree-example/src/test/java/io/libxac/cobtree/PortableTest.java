package io.libxac.cobtree;

import io.libxac.testing.Platforms;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the tree's tests on the portable platform. */
class PortableTest {
  private static final String QUICK = "cobtree.CobTreeMapTest";
  private static final String SLOW = "cobtree.CobTreeTest";

  @Test
  void theQuickTestsPass() {
    Platforms.PORTABLE.pass(QUICK);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource(names = {"PORTABLE", "WINE"})
  void allPass(Platforms platform) {
    platform.pass(SLOW + " " + QUICK);
  }
}
