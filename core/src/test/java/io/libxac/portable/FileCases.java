package io.libxac.portable;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.os.Os;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.Platforms;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Files, mappings and paths on the portable platform. {@link PortableTest} runs these. */
class FileCases extends StoreFixture {
  @Test
  void mappedAccessIsRefusedAndLosesNothing() {
    open();
    assertThat(Store.supportsMappedAccess()).isFalse();
    store.run(
        tx -> {
          tx.memory(file).putLong(0, 1);
          assertThatThrownBy(() -> tx.window(file))
              .isInstanceOf(UnsupportedOperationException.class)
              .hasMessageContainingAll("portable platform", "Transaction.memory");
        });
    assertThatThrownBy(() -> store.share(file, buffer -> buffer))
        .isInstanceOf(UnsupportedOperationException.class)
        .hasMessageContainingAll("portable platform", "channel()");
    assertThatThrownBy(() -> store.share(file, Sharing.of(Region::address)))
        .isInstanceOf(UnsupportedOperationException.class);
    assertThat(get(0)).isEqualTo(1);
  }

  @Test
  void aSharedStructureWorksOverAChannel() throws IOException {
    open(FAST, 100);
    try (Shared<FileChannel> shared = store.share(file, Sharing.of(Region::channel))) {
      shared.update(channel -> channel.write(ByteBuffer.wrap(new byte[] {9}), 99));
      store.checkpoint();
      store.run(tx -> tx.memory(file).grow(5000));
      ByteBuffer read = ByteBuffer.allocate(3);
      shared.query(channel -> channel.read(read, 98));
      assertThat(read.array()).containsExactly(0, 9, 0);
    }
  }

  /** A mapping stops at the end of its file, so every length is a new case. */
  @ParameterizedTest
  @EnumSource
  void aFileOfAnyLengthGrowsAndKeepsItsExactLength(Durability level) throws IOException {
    Random random = new Random(Seeds.next("FileCases"));
    Options options = FAST.withDurability(level).withReadAhead(random.nextBoolean());
    byte[] model = {};
    open(options, 0);
    try (Store second = Store.open(storeFolder(), options)) {
      MappedFile same = second.map(dataFile(), 0);
      for (int step = 0; step < 60; step++) {
        byte[] next =
            Arrays.copyOf(model, model.length + 1 + random.nextInt(1 << random.nextInt(14)));
        int at = Math.max(0, next.length - 1 - random.nextInt(2 * PAGE));
        next[at] = (byte) (step + 1);
        store.run(
            tx -> {
              tx.memory(file).grow(next.length);
              tx.memory(file).putByte(at, next[at]);
            });
        model = next;
        if (random.nextBoolean()) {
          (random.nextBoolean() ? store : second).checkpoint();
          assertThat(Files.size(dataFile())).isEqualTo(model.length);
        }
        byte[] found = new byte[model.length];
        try (Transaction tx = random.nextBoolean() ? second.begin() : second.beginQuery()) {
          tx.memory(same).getBytes(0, found, 0, found.length);
        }
        assertThat(found).isEqualTo(model);
      }
      assertThat(second.verify(same).changedPages()).isZero();
    }
    store.close();
    assertThat(dataFile()).hasBinaryContent(model);
  }

  @Test
  void aFileGrowsPastOneMapping() {
    long far = (1L << 30) + 100;
    assumeTrue(!Platforms.IS_WINDOWS, "Wine has no sparse files");
    open(FAST, far - 200);
    put(far - 208, 1);
    store.checkpoint();
    store.run(
        tx -> {
          tx.memory(file).grow(far + 8);
          tx.memory(file).putLong(far, 2);
          tx.memory(file).putLong((1L << 30) - 4, -1);
        });
    store.checkpoint();
    assertThat(List.of(get(far - 208), get(far), get((1L << 30) - 4))).containsExactly(1L, 2L, -1L);
  }

  @Test
  void anotherProcessGrowsThePoolAndWakesAndIsWoken() throws Exception {
    open(FAST, 8);
    try (Neighbour.Remote other = new Neighbour.Remote();
        Transaction old = store.beginQuery()) {
      other.ask("open", storeFolder(), "NONDURABLE");
      other.ask("map", dataFile());
      other.child().send("fill\t3000");
      assertThat(
              store.<Long>await(
                  tx -> tx.memory(file).size() > 8 ? tx.memory(file).getLong(2999 * PAGE) : null,
                  Duration.ofMinutes(1)))
          .isEqualTo(2999);
      assertThat(old.memory(file).size()).isEqualTo(8);
      other.child().await("> ");
      other.child().send("await\t4");
      Thread.sleep(50);
      put(0, 4);
      assertThat(other.child().await("> ")).isEqualTo("woken");
    }
  }

  @Test
  void anIdleProcessDoesNotHoldUpTheLog() throws IOException {
    open(Options.defaults().withCheckpointLogBytes(128 << 10), 8 * PAGE);
    try (Neighbour.Remote idle = new Neighbour.Remote()) {
      idle.ask("open", storeFolder(), "DURABLE");
      idle.ask("map", dataFile());
      idle.ask("put", 1); // It keeps the first segment open.
      byte[] bytes = new byte[8 * PAGE];
      for (int i = 0; i < 60; i++) {
        Arrays.fill(bytes, (byte) i);
        store.run(tx -> tx.memory(file).putBytes(0, bytes, 0, bytes.length));
      }
      store.checkpoint();
      assertThat(Internals.engine(store).session.folder.segments()).hasSizeLessThan(12);
      assertThat(idle.ask("put", 2)).isEqualTo("done");
      assertThat(get(0)).isEqualTo(2);
    }
  }

  @Test
  void whatAClosedStoreLeftOpenReachesNothing() {
    open();
    try (Store second = Store.open(storeFolder(), FAST)) {
      MappedFile same = second.map(dataFile(), 0);
      Transaction late = store.begin();
      Memory memory = late.memory(file);
      memory.putLong(0, 1);
      store.close();
      second.checkpoint(); // Frees the slot, which the next transaction takes.
      try (Transaction heir = second.begin()) {
        heir.memory(same).putLong(8, 2);
        assertThatThrownBy(() -> memory.putLong(0, 3)).hasMessageContaining("closed");
        late.close();
        assertThat(second.stats().liveTransactions()).hasSize(1);
        heir.commit();
      }
    }
    PlainFile plain = PlainFile.open(dataFile(), 0);
    plain.putLong(16, 3);
    plain.close();
    assertThatThrownBy(() -> plain.putLong(16, 4)).hasMessageContaining("closed");
    open();
    assertThat(List.of(get(0), get(8), get(16))).containsExactly(0L, 2L, 3L);
  }

  @ParameterizedTest
  @EnumSource
  void closingLetsGoOfEveryFile(Durability level) throws IOException {
    open(FAST.withDurability(level), 4 * PAGE);
    MappedFile other = store.map(folder.resolve("other"), PAGE);
    put(0, 1);
    List<Memory> kept = new ArrayList<>();
    store.run(tx -> List.of(file, other).forEach(each -> kept.add(read(tx.memory(each)))));
    store.query(tx -> kept.add(read(tx.memory(file))));
    store.close();
    try (PlainFile plain = PlainFile.open(dataFile(), 0)) {
      kept.add(read(plain));
    }
    Store.rewrite(storeFolder(), dataFile(), (from, to) -> shortCopy(from, to, kept));
    assertThat(storeFolder().resolve("xac.control")).doesNotExist();
    assertThat(dataFile()).hasSize(8);
    for (Path path : FolderTrees.files(folder)) {
      if (Platforms.IS_WINDOWS) {
        Files.write(path, new byte[0]); // It is refused if the file is mapped.
      } else if (Os.current().pinsFilesInUse()) {
        StrictWindows.requireUnused(path);
      }
      Files.delete(path);
    }
    assertThat(kept).hasSize(6);
  }

  private static Memory read(Memory memory) {
    memory.getLong(0);
    return memory;
  }

  private static long shortCopy(Memory from, Memory to, List<Memory> kept) {
    to.grow(3 * PAGE);
    to.putLong(0, from.getLong(0));
    kept.addAll(List.of(from, to));
    return 8;
  }

  @Test
  void theDoubleRefusesWhatWindowsDoes() throws IOException {
    assumeTrue(Os.current().pinsFilesInUse() && !Platforms.IS_WINDOWS, "it is for the double");
    StrictWindows rules = new StrictWindows();
    try (PlainFile plain = PlainFile.open(dataFile(), PAGE)) {
      plain.getLong(0);
      assertThatThrownBy(() -> rules.delete(dataFile())).hasMessageContaining("being used");
      assertThatThrownBy(() -> rules.rename(dataFile(), storeFolder()))
          .hasMessageContaining("being used");
      assertThatThrownBy(() -> rules.shorten(dataFile(), null, 0)).hasMessageContaining("mapped");
    }
    rules.delete(dataFile());
  }

  @Test
  void aStoreIsCopiedWithItsFilesUnderAnyNames() throws IOException {
    boolean encodes =
        Platforms.IS_WINDOWS || System.getProperty("sun.jnu.encoding").equals("UTF-8");
    String name = encodes ? "Donn\u00e9es \u65e5\u672c/a b.db" : "My Data/a b.db";
    Path from = folder.resolve("from here");
    Files.createDirectories(from.resolve(name).getParent());
    store = Store.open(from.resolve("store"));
    file = store.map(from.resolve(name), 8);
    put(0, 6);
    assertThatThrownBy(() -> store.map(from.resolve("store/XAC.LOCK"), 0))
        .hasMessageContaining("name");
    Path otherCase = from.resolve(name.toUpperCase(Locale.ROOT));
    if (Files.exists(otherCase)) {
      assertThat(store.map(otherCase, 0)).isSameAs(file);
      Path sameStore = from.resolve("STORE");
      try (Store second = Store.open(sameStore)) {
        assertThat(second.stats().processes()).isEqualTo(2);
      }
    }
    store.close();
    assertThat(
            new String(
                Files.readAllBytes(from.resolve("store/xac.catalog")), StandardCharsets.UTF_8))
        .contains("../" + name);
    Path to = folder.resolve("to");
    FolderTrees.copy(from, to);
    store = Store.open(to.resolve("store"));
    assertThat(store.files()).containsExactly(to.toRealPath().resolve(name));
    file = store.map(to.resolve(name), 0);
    assertThat(get(0)).isEqualTo(6);
  }

  @Test
  void aFileMayBeOnAnotherDrive() throws IOException {
    Path far = Path.of("").toAbsolutePath().resolve("target/far-" + System.nanoTime());
    assumeTrue(!far.getRoot().equals(folder.getRoot()), "there is one root");
    try {
      store = Store.open(storeFolder());
      file = store.map(far, 8);
      put(0, 3);
      store.close();
      store = Store.open(storeFolder());
      assertThat(store.files()).containsExactly(far.toRealPath());
      store.close();
    } finally {
      Files.deleteIfExists(far);
    }
  }

  @Test
  void aHardLinkIsTheSameFile() throws IOException {
    open();
    Path link = Files.createLink(folder.resolve("link"), dataFile());
    assertThat(store.map(link, 0)).isSameAs(file);
    PlainFile.open(link, 0).close();
    assumeTrue(!Os.current().pinsFilesInUse(), "no name of an open file can be deleted");
    Files.delete(link);
    store.close(); // It has to find the file to take its label off.
    open();
  }

  @Test
  void fullDirectMemoryCostsOneTransaction() {
    try (Neighbour.Remote small = new Neighbour.Remote("-XX:MaxDirectMemorySize=16m")) {
      small.ask("open", storeFolder(), "NONDURABLE");
      small.ask("map", dataFile());
      assertThat(small.ask("fill", 8000)).contains("MaxDirectMemorySize");
      assertThat(small.ask("fill", 1000)).isEqualTo("done");
      assertThat(small.ask("get", 999 * PAGE)).isEqualTo("999");
      small.ask("close");
    }
  }
}
