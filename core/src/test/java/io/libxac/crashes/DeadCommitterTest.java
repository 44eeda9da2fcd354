package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Status;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.files.Failpoint;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a process leaves when it is killed inside a commit is seen by nobody. */
class DeadCommitterTest extends StoreFixture {
  @ParameterizedTest
  @CsvSource({"DURABLE,COMMIT_INSTALLED", "NONDURABLE,COMMIT_VERSION_LINKED"})
  void itsUnpublishedVersionsFailNoValidation(Durability level, Failpoint point) {
    open(Options.defaults().withDurability(level), PAGE);
    List<String> flags = List.of("-Dlibxac.test.failpoint=" + point + ":1");
    try (Child child = Child.start(flags, Victim.class, storeFolder(), dataFile())) {
      assertThat(child.exitCode()).isEqualTo(137);
    }
    for (Way way : Way.values()) {
      try (Transaction tx = store.begin()) {
        assertThat(way.of(tx, file).getLong(0)).isZero();
        assertThat(tx.validate()).isEqualTo(Status.PENDING);
      }
    }
    try (Transaction tx = store.begin()) {
      tx.memory(file).getLong(0);
      put(0, 1);
      assertThat(tx.validate()).isEqualTo(Status.FAILED);
    }
  }

  static final class Victim {
    public static void main(String[] arguments) {
      Store store = Store.attach(Path.of(arguments[0]));
      MappedFile file = store.map(Path.of(arguments[1]), 0);
      store.run(tx -> tx.memory(file).putLong(0, 99));
    }
  }
}
