package io.libxac.limits;

import static io.libxac.fixtures.Ledger.PAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.libxac.CommitUnknownException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A real file system with no block to spare. The work is in a child, in case of a SIGBUS. */
class FullDiskTest {
  /** The sparse file's written start ends in the middle of a large page-cache folio. */
  private static final int SOLID_PAGES = 1024 + 3;

  private static final long SPARSE_BYTES = 1L << 30;

  @TempDir Path folder;

  @Test
  void losesNothingAndWorksAgainOnceThereIsRoom() throws IOException {
    runOn(LoopDisk.Kind.EXT4);
  }

  @ParameterizedTest
  @EnumSource(names = {"XFS", "BTRFS"})
  @Tag("soak")
  void runOn(LoopDisk.Kind kind) throws IOException {
    // With larger nodes, so small a Btrfs refuses new files even after its data has room again.
    String options = kind == LoopDisk.Kind.BTRFS ? "--nodesize 4096" : "";
    try (LoopDisk disk = LoopDisk.create(folder, kind, options).narrow();
        Child child = Child.start(FullDiskTest.class, disk.root(), kind)) {
      assertThat(child.succeed())
          .contains("DURABLE done", "DEFERRED done", "NONDURABLE done", "all done");
    }
  }

  public static void main(String[] arguments) throws IOException {
    LoopDisk.Kind kind = LoopDisk.Kind.valueOf(arguments[1]);
    for (Durability level : Durability.values()) {
      Path root = Files.createDirectory(Path.of(arguments[0], level.name()));
      new Trial(root, Ledger.options(level), kind).run();
      LoopDisk.shell("rm -r \"$1\" && sync -f \"$2\"", root, root.getParent()).succeed();
      System.out.println(level + " done");
    }
    if (kind == LoopDisk.Kind.EXT4) { // The others get holes.
      grow(Files.createDirectory(Path.of(arguments[0], "growth")));
    }
    System.out.println("all done");
  }

  /** With no log, growth takes disk blocks in advance, and pages are stored through the mapping. */
  private static void grow(Path root) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(root.resolve("sparse").toFile(), "rw")) {
      file.setLength(60 << 20);
    }
    int size = 8 << 20;
    try (Store store = Store.open(root.resolve("store"), Ledger.options(Durability.NONDURABLE))) {
      MappedFile sparse = store.map(root.resolve("sparse"), 0);
      store.map(sparse.path(), 61 << 20);
      assertThat(root.toFile().getUsableSpace()).as("room beside holes").isGreaterThan(20 << 20);

      MappedFile solid = store.map(root.resolve("solid"), 0);
      store.map(solid.path(), size);
      fill(root);
      for (long offset = 0; offset < size; offset += 3 * PAGE) {
        long at = offset;
        store.run(tx -> tx.memory(solid).putLong(at, ~at));
      }
    }
    try (PlainFile solid = PlainFile.open(root.resolve("solid"), 0)) {
      for (long at = 0; at < size; at += PAGE) {
        assertThat(solid.getLong(at)).isEqualTo(at % (3 * PAGE) == 0 ? ~at : 0);
      }
    }
  }

  private static void fill(Path root) {
    String script =
        "for size in 1M 4k 4k; do dd if=/dev/zero bs=$size >>\"$1\"; sync -f \"$1\"; done";
    LoopDisk.shell(script, root.resolve("ballast")).succeed();
  }

  private static final class Trial {
    private final Path root;
    private final Options options;
    private final LoopDisk.Kind kind;
    private final Path sparsePath;
    private final Promises promises = new Promises();
    private final LedgerModel model = new LedgerModel();
    private Store store;
    private Ledger ledger;
    private MappedFile sparse;

    /** Each of these commits wrote one page that was a hole. */
    private int marks;

    /** The last mark whose commit had an unknown outcome. */
    private int doubtfulMark = -1;

    Trial(Path root, Options options, LoopDisk.Kind kind) {
      this.root = root;
      this.kind = kind;
      this.options = options;
      sparsePath = root.resolve("sparse");
    }

    void run() throws IOException {
      createSparseFile();
      open();
      ledger.round(() -> promises.commit(ledger, 0));
      fill(root);
      writeBesideAHole();
      commitUntilFull();
      commitUntilFull();
      assertFull(store::checkpoint);
      outgrowThePool();
      check();

      makeRoom();
      ledger.round(() -> promises.commit(ledger, 0));
      mark();
      store.checkpoint();
      check();

      fill(root);
      commitUntilFull();
      assertFull(store::close);
      // Failing to close may have freed enough, or not.
      catchThrowableOfType(StoreFullException.class, () -> openStore().close());
      makeRoom();
      open();
      check();
      store.close();
      model.checkFiles(root, promises.bounds());
    }

    /** Btrfs reserves more than it uses, so it may have room again just after it had none. */
    private void assertFull(ThrowingCallable step) {
      StoreFullException full = catchThrowableOfType(StoreFullException.class, step);
      if (kind != LoopDisk.Kind.BTRFS) {
        assertThat(full).isNotNull();
      }
    }

    /** Reading ahead puts written blocks and holes into the same folio. */
    private void createSparseFile() throws IOException {
      try (RandomAccessFile file = new RandomAccessFile(sparsePath.toFile(), "rw")) {
        file.write(new byte[SOLID_PAGES * PAGE]);
        file.setLength(SPARSE_BYTES);
        file.getFD().sync();
      }
      LoopDisk.shell(
              "dd if=\"$1\" iflag=nocache count=0 && head -c 16777216 \"$1\" >/dev/null",
              sparsePath)
          .succeed();
    }

    private Store openStore() {
      return Store.open(Ledger.storeFolder(root), options);
    }

    private void open() {
      store = openStore();
      ledger = new Ledger(store, root);
      sparse = store.map(sparsePath, 0);
    }

    private void makeRoom() {
      LoopDisk.shell("rm \"$1\" && sync -f \"$2\"", root.resolve("ballast"), root).succeed();
    }

    private void writeBesideAHole() {
      long offset = (SOLID_PAGES - 1L) * PAGE;
      store.run(tx -> tx.memory(sparse).putLong(offset, 7));
      catchThrowableOfType(StoreFullException.class, store::checkpoint);
      assertThat(store.<Long>read(sparse, memory -> memory.getLong(offset))).isEqualTo(7);
    }

    private void commitUntilFull() {
      // With no log, a full Btrfs may go on taking commits into the pool, each after a long wait.
      boolean mayGoOn =
          kind == LoopDisk.Kind.BTRFS && options.durability() == Durability.NONDURABLE;
      Throwable thrown =
          catchThrowable(
              () -> {
                for (int i = 0; i < (mayGoOn ? 4 : 10_000); i++) {
                  mark();
                  promises.commit(ledger, 0);
                }
              });
      if (thrown != null || !mayGoOn) {
        assertLackOfRoom(thrown);
      }
    }

    /**
     * On Btrfs a write to shared memory can fail too, and that may be in the middle of a commit.
     */
    private void assertLackOfRoom(Throwable thrown) {
      if (kind == LoopDisk.Kind.BTRFS && thrown instanceof CommitUnknownException) {
        assertThat(thrown).hasMessageContaining("has no room for a mapped page");
      } else {
        assertThat(thrown).isInstanceOf(StoreFullException.class);
      }
    }

    private static long markAt(int number) {
      return (2L * SOLID_PAGES + 2L * number) * PAGE;
    }

    private void mark() {
      try {
        store.run(tx -> Way.values()[marks % 2].of(tx, sparse).putLong(markAt(marks), marks + 1));
      } catch (CommitUnknownException e) {
        doubtfulMark = marks;
        throw e;
      }
      marks++;
    }

    /** There is room for a part of the new frames. No hole may be left beside the old ones. */
    private void outgrowThePool() {
      LoopDisk.shell("truncate -s -64K \"$1\" && sync -f \"$1\"", root.resolve("ballast"))
          .succeed();
      assertThatThrownBy(
              () -> store.run(tx -> tx.memory(sparse).fill(markAt(marks), 4 << 20, (byte) 1)))
          .isInstanceOf(StoreFullException.class);
      assertThat(Ledger.storeFolder(root).resolve("xac.pool")).hasSize(store.stats().poolBytes());
    }

    private void check() {
      model.check(ledger.contents(), promises.bounds());
      for (Way way : Way.values()) {
        try (Transaction query = store.beginQuery()) {
          Memory memory = way.of(query, sparse);
          for (int number = 0; number < marks + 100; number++) {
            long least = number < marks ? number + 1 : 0;
            assertThat(memory.getLong(markAt(number)))
                .isIn(least, number == doubtfulMark ? number + 1L : least);
          }
        }
      }
    }
  }
}
