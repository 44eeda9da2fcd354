package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.fixtures.FailingSyncs;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Scanner;
import org.junit.jupiter.api.Test;

/** What a store refuses to do because it could not keep its promises. */
class RefusalTest extends StoreFixture {
  private static final long NFS = 0x6969;

  @Test
  void aFileInTwoStoresAtOnceUnderAnyName() throws IOException {
    open(Options.defaults(), PAGE);
    put(0, 5);
    store.checkpoint();
    byte[] before = Files.readAllBytes(dataFile());
    Path hardLink = Files.createLink(folder.resolve("hard"), dataFile());
    Path softLink = Files.createSymbolicLink(folder.resolve("soft"), dataFile());
    try (Store other = Store.open(folder.resolve("other"))) {
      for (Path name : new Path[] {dataFile(), hardLink, softLink}) {
        assertThatThrownBy(() -> other.map(name, 2 * PAGE))
            .isInstanceOf(XacException.class)
            .hasMessageContaining("in use by another store");
      }
      assertThat(other.files()).isEmpty();
      assertThat(dataFile()).hasBinaryContent(before);
      store.close();
      assertThat(other.<Long>read(other.map(dataFile(), 0), m -> m.getLong(0))).isEqualTo(5);
    }
  }

  @Test
  void anotherLevelOrPolicyWhileOpen() {
    open(Options.defaults(), PAGE);
    for (Options other :
        List.of(
            FAST,
            Options.defaults().withDurability(Durability.DEFERRED),
            Options.defaults().withPolicy(ConflictPolicy.SELF_ABORT))) {
      assertThatThrownBy(() -> Store.open(storeFolder(), other))
          .isInstanceOf(XacException.class)
          .hasMessageContainingAll(
              "DURABLE, OPTIMISTIC", other.durability() + ", " + other.policy());
    }
    put(0, 5);
    store.close();
    open(FAST, PAGE);
    assertThat(get(0)).isEqualTo(5);
  }

  @Test
  void aNetworkFileSystemUnlessAllowed() {
    SimulatedDisk disk = SimulatedDisk.underStore(0);
    disk.fileSystem = NFS;
    assertThatThrownBy(() -> Internals.open(storeFolder(), Options.defaults(), disk))
        .isInstanceOf(XacException.class)
        .hasMessageContainingAll("NFS", "withNetworkFileSystemAllowed");
    assertThat(storeFolder()).isEmptyDirectory();
    store =
        Internals.open(storeFolder(), Options.defaults().withNetworkFileSystemAllowed(true), disk);
    file = store.map(dataFile(), PAGE);
    put(0, 5);
    assertThat(get(0)).isEqualTo(5);
  }

  @Test
  void aDataFileOnANetworkFileSystem() {
    SimulatedDisk disk = SimulatedDisk.underStore(0);
    store = Internals.open(storeFolder(), Options.defaults(), disk);
    disk.fileSystem = NFS;
    assertThatThrownBy(() -> store.map(dataFile(), PAGE)).hasMessageContaining("NFS");
    assertThat(dataFile()).doesNotExist();
    store.close();
  }

  @Test
  void writesInEveryProcessAfterAFailedSyncUntilRecovery() {
    FailingSyncs fault = new FailingSyncs();
    store = Internals.open(storeFolder(), Options.defaults(), fault.disk);
    file = store.map(dataFile(), PAGE);
    try (Child other = Child.start(RefusalTest.class, storeFolder(), dataFile())) {
      other.send("1");
      assertThat(other.await("outcome")).isEqualTo("committed");
      other.signal("STOP"); // Or its background sync might get there first.
      fault.failing = true;
      assertThatThrownBy(() -> put(0, 2)).isInstanceOf(CommitUnknownException.class);
      fault.failing = false;
      other.signal("CONT");
      int syncs = fault.syncs.get();

      assertThatThrownBy(() -> put(0, 3))
          .isInstanceOf(CommitUnknownException.class)
          .hasMessageContaining("opened again");
      assertThatThrownBy(store::checkpoint).isInstanceOf(CommitUnknownException.class);
      other.send("4");
      assertThat(other.await("outcome")).isEqualTo("unknown");
      assertThat(get(0)).as("a query sees only what was synced").isEqualTo(1);
      store.close();
      assertThat(fault.syncs).as("syncs, which could only pretend to succeed").hasValue(syncs);

      open(Options.defaults(), PAGE); // The other process keeps the session going.
      assertThatThrownBy(() -> put(0, 5)).isInstanceOf(CommitUnknownException.class);
      store.close();
    }
    open(Options.defaults(), PAGE);
    assertThat(get(0)).isIn(1L, 2L);
    put(0, 6);
    assertThat(get(0)).isEqualTo(6);
  }

  /** Commits each number that it is sent. */
  public static void main(String[] arguments) {
    try (Store store = Store.open(Path.of(arguments[0]))) {
      MappedFile file = store.map(Path.of(arguments[1]), 0);
      for (Scanner input = new Scanner(System.in); input.hasNextLong(); ) {
        long value = input.nextLong();
        try {
          store.run(tx -> tx.memory(file).putLong(0, value));
          System.out.println("outcome committed");
        } catch (CommitUnknownException e) {
          System.out.println("outcome unknown");
        }
      }
    }
  }
}
