package io.libxac.portable;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Internals;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.os.Os;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.Platforms;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/** Nothing that happens inside a process costs it its locks. {@link PortableTest} runs these. */
class LockCases extends StoreFixture {
  private static final Options DURABLE = Options.defaults();
  private static final String IN_USE = "in use by another store";

  /** It has other mirrors, like a process in another container, and so sees only the real locks. */
  private static Neighbour.Remote stranger() {
    return new Neighbour.Remote("-Duser.name=stranger-" + System.getProperty("user.name"));
  }

  private void assertOpenHere(Neighbour.Remote other, int stores) {
    assertThat(other.ask("open", storeFolder(), "DURABLE")).isEqualTo("done");
    assertThat(other.ask("processes")).isEqualTo("" + (stores + 1));
    other.ask("close");
    other.ask("open", folder.resolve("second"), "suspect"); // It would override the label.
    assertThat(other.ask("map", dataFile())).contains(IN_USE);
    other.ask("close");
  }

  @Test
  void interruptsCostNothing() throws Exception {
    FutureTask<Boolean> work =
        new FutureTask<>(
            () -> {
              Thread.currentThread().interrupt();
              open(DURABLE.withCheckpointLogBytes(128 << 10), 8);
              for (int pages = 1; pages < 60; pages++) {
                int count = pages;
                store.run(tx -> Neighbour.fill(tx.memory(file), count));
                store.checkpoint();
              }
              store.backup(folder.resolve("backup"));
              return Thread.interrupted();
            });
    Thread worker = new Thread(work);
    worker.start();
    while (worker.isAlive()) {
      worker.interrupt();
      Thread.sleep(0, 1);
    }
    assertThat(work.get()).as("the flag is kept").isTrue();
    assertThat(get(58 * PAGE)).isEqualTo(58);
    try (Neighbour.Remote other = stranger()) {
      assertOpenHere(other, 1);
    }
  }

  @Test
  void readingOrCopyingTheFilesCostsNothing() throws IOException {
    assumeTrue(Platforms.IS_WINDOWS || !Os.current().pinsFilesInUse(), "the double has no mirrors");
    try (Neighbour.Remote other = new Neighbour.Remote()) {
      open(DURABLE, 8);
      try (Transaction update = store.begin()) {
        update.memory(file).putLong(0, 7);
        touchEveryFile();
        assertOpenHere(other, 1);
        update.commit();
      }
      store.close();

      open(DURABLE.withReadOnly(true), 8);
      touchEveryFile();
      assertThat(other.ask("open", storeFolder(), "DURABLE")).contains("open read-only elsewhere");
      store.close();

      try (PlainFile plain = PlainFile.openReadOnly(dataFile())) {
        touchEveryFile();
        assertThat(other.ask("open", storeFolder(), "DURABLE")).contains("read-only elsewhere");
        assertThat(plain.getLong(0)).isEqualTo(7);
      }
      assertThat(other.ask("open", storeFolder(), "DURABLE")).isEqualTo("done");
      other.ask("close");
    }
  }

  private void touchEveryFile() throws IOException {
    for (Path path : FolderTrees.files(folder)) {
      Files.newInputStream(path).close();
    }
  }

  @Test
  void aDataFilesRealLockComesBack() throws Exception {
    assumeTrue(!Os.current().pinsFilesInUse(), "only POSIX drops locks");
    try (Neighbour.Remote other = stranger()) {
      open(DURABLE, 8);
      Files.readAllBytes(dataFile());
      other.ask("open", folder.resolve("third"), "DURABLE");
      assertThat(other.ask("map", dataFile()))
          .as("the label serves meanwhile")
          .startsWith("refused");
      other.ask("close");
      Internals.engine(store).run(Internals.engine(store).session.watch::look);
      assertOpenHere(other, 1);
    }
  }

  @Test
  void storesOfOneJvmLeaveEachOthersLocks() {
    open(DURABLE, 8);
    try (Neighbour.Remote other = stranger();
        Store second = Store.open(storeFolder())) {
      for (int i = 0; i < 3; i++) {
        try (Store third = Store.open(storeFolder(), DURABLE.withReadOnly(true))) {
          assertThat(third.stats().processes()).isEqualTo(3);
        }
        PlainFile.open(dataFile(), 0).close();
      }
      try (Store rival = Store.open(folder.resolve("rival"))) {
        assertThatThrownBy(() -> rival.map(dataFile(), 0)).hasMessageContaining(IN_USE);
      }
      assertOpenHere(other, 2);
      store.close();
      assertOpenHere(other, 1);
      assertThat(second.stats().processes()).isEqualTo(1);
    }
  }

  @Test
  @SuppressWarnings("unchecked")
  void classLoadersLeaveEachOthersLocks() throws Exception {
    assumeTrue(
        Platforms.IS_WINDOWS || !Os.current().pinsFilesInUse(), "the double is one loader's");
    List<URL> path = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
      path.add(Path.of(entry).toUri().toURL());
    }
    try (URLClassLoader loader =
            new URLClassLoader(path.toArray(URL[]::new), ClassLoader.getPlatformClassLoader());
        Neighbour.Remote other = stranger()) {
      UnaryOperator<String> twin =
          (UnaryOperator<String>)
              loader.loadClass(Neighbour.class.getName()).getConstructor().newInstance();
      String opening = Neighbour.order("open", storeFolder(), "DURABLE");
      open(DURABLE, 8);
      assertThat(twin.apply(opening)).isEqualTo("done");
      twin.apply("close");
      assertOpenHere(other, 1);

      twin.apply(opening);
      twin.apply(Neighbour.order("map", dataFile()));
      put(0, 5);
      store.close(); // It has the real shared lock, which the twin still needs.
      System.gc();
      assertOpenHere(other, 1);
      assertThat(twin.apply("get\t0")).isEqualTo("5");

      twin.apply("close");
      for (int tries = 0; !other.ask("open", storeFolder(), "read").equals("done"); tries++) {
        assertThat(tries).as("the locks are given up").isLessThan(1000);
        Thread.sleep(10);
      }
      other.ask("close");
      while (Thread.getAllStackTraces().keySet().stream()
          .anyMatch(thread -> thread.getName().equals("libxac-closer"))) {
        Thread.sleep(10);
      }
    }
  }

  /**
   * Each opener tests for other stores by taking locks, which the others must not take for real.
   */
  @Test
  void testsForLocksDoNotPassForLocks() throws Exception {
    open(DURABLE, 8);
    try (Neighbour.Remote one = new Neighbour.Remote();
        Neighbour.Remote two = new Neighbour.Remote()) {
      List<Neighbour.Remote> both = List.of(one, two);
      inThreads(
          3,
          thread -> {
            for (int i = 0; i < (thread == 2 ? 300 : 15); i++) {
              if (thread == 2) {
                PlainFile.open(dataFile(), 0).close();
              } else {
                assertThat(
                        both.get(thread)
                            .ask("open", storeFolder(), i % 2 == 0 ? "read" : "DURABLE"))
                    .isEqualTo("done");
                assertThat(both.get(thread).ask("close")).isEqualTo("done");
              }
            }
          });
    }
  }
}
