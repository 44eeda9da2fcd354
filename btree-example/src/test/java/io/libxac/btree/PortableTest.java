package io.libxac.btree;

import io.libxac.testing.Platforms;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the tests of the tree, the queue and the path store on the portable platform. */
class PortableTest {
  private static final String QUICK =
      "btree.BTreeMapTest btree.CommitQueueTest btree.PathStoreTest";
  private static final String SLOW =
      "btree.NamedMapsTest btree.BulkTest btree.PathStoreConcurrencyTest";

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
