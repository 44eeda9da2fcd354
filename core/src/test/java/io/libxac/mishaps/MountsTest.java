package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.CommitUnknownException;
import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Verification;
import io.libxac.XacException;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.LedgerWorker;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.StoreFixture;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.testing.LoopDisk;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLongArray;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Remounts, overlays, two FUSE mounts of one folder, and a Btrfs that is full for a moment. */
@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MountsTest {
  private static final Options FAST = Ledger.options(Durability.NONDURABLE);

  private final List<Path> mounted = new ArrayList<>();
  private final Promises promises = new Promises();

  @TempDir Path folder;

  private Path mount(String script, Path source, String name) throws IOException {
    LoopDisk.assumeRoot();
    Path point = Files.createDirectories(folder.resolve(name));
    Child mount = LoopDisk.shell(script, source, point);
    assumeTrue(mount.exitCode() == 0, () -> "cannot mount: " + mount.output());
    mounted.add(point);
    return point;
  }

  @AfterEach
  void unmountAll() {
    mounted.forEach(point -> LoopDisk.shell("umount -l \"$1\"", point).exitCode());
  }

  private Child startWorker(Path root, Options options) {
    Child worker = LedgerWorker.start(List.of(), root, options, LedgerWorker.Job.RUN, 0);
    worker.await("ack 0 " + Ledger.CYCLE);
    return worker;
  }

  private void kill(Child worker) {
    worker.kill();
    promises.bury(worker.output(), 0, 1);
  }

  private void assertWhole(Path root, Options options) {
    try (Store store = Store.open(Ledger.storeFolder(root), options)) {
      Ledger ledger = new Ledger(store, root);
      promises.commit(ledger, 2);
      new LedgerModel().check(ledger.contents(), promises.bounds());
      store.files().forEach(file -> store.verify(store.map(file, 0)));
    }
  }

  @Test
  void nondurableDataIsSuspectAfterARemountButNotAfterABindMount() throws IOException {
    remount(LoopDisk.Kind.EXT4);
  }

  @ParameterizedTest
  @EnumSource(names = {"XFS", "BTRFS"})
  @Tag("soak")
  void remount(LoopDisk.Kind kind) throws IOException {
    try (LoopDisk disk = LoopDisk.create(folder, kind)) {
      kill(startWorker(disk.root(), FAST));
      Path volume = mount("mount --bind \"$1\" \"$2\"", disk.root(), "volume");
      assertWhole(volume, FAST);
      unmountAll();
      Child worker = LedgerWorker.start(List.of(), disk.root(), FAST, LedgerWorker.Job.RUN, 0);
      worker.await("ack");
      disk.writeBack();
      worker.kill();
      disk.shutDownAndMountAgain();
      assertThatThrownBy(() -> Store.open(Ledger.storeFolder(disk.root()), FAST).close())
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContainingAll("remount", "suspect");
    }
  }

  /** Podman hides the first of these folders, and other sandboxes hide all of them. */
  @ParameterizedTest
  @ValueSource(strings = {"/sys/dev/block", "/sys"})
  void aRemountIsSuspectInAContainerThatHides(String hidden) throws IOException {
    try (LoopDisk disk = LoopDisk.create(folder, LoopDisk.Kind.EXT4)) {
      List<String> command =
          new ArrayList<>(
              List.of(
                  "unshare",
                  "-m",
                  "sh",
                  "-c",
                  "mount -t tmpfs none \"$0\" && exec \"$@\"",
                  hidden));
      command.addAll(
          Child.command(
              Jdks.CURRENT.home(), List.of("-XX:TieredStopAtLevel=1"), Dying.class, disk.root()));
      try (Child first = Child.run(command)) {
        first.await("committed");
      }
      disk.writeBack();
      disk.shutDownAndMountAgain();
      try (Child second = Child.run(command)) {
        assertThat(second.await("Exception")).contains("CorruptStoreException", "suspect");
      }
    }
  }

  static final class Dying {
    public static void main(String[] arguments) throws IOException {
      Store store = Store.open(Path.of(arguments[0], "store"), FAST);
      MappedFile file = store.map(Path.of(arguments[0], "data"), 8);
      store.run(tx -> tx.memory(file).putLong(0, 7));
      System.out.println("committed");
      System.in.read();
    }
  }

  @Test
  void aRestartedContainersOverlayOpens() throws IOException {
    String overlay =
        "cd \"$1\" && mkdir -p lower upper work && mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work none \"$2\"";
    Path root = mount(overlay, folder, "container");
    Object device = Files.getAttribute(root, "unix:dev");
    long newest = newestMount(root);
    kill(startWorker(root, FAST));
    unmountAll();
    mount("mount -t tmpfs none \"$2\"", folder, "takes the device number");
    mount(overlay, folder, "container");
    assumeTrue(!Files.getAttribute(root, "unix:dev").equals(device), "the overlay kept its number");
    Throwable thrown = catchThrowable(() -> assertWhole(root, FAST));
    assumeTrue(
        thrown == null || newestMount(root) == newest,
        "another program has mounted a disk meanwhile");
    assertThat(thrown).isNull();
  }

  private static long newestMount(Path overlay) {
    try (Descriptor open = Os.current().openReadOnly(overlay)) {
      return open.mount();
    }
  }

  private Path fuse(Path source, String name) throws IOException {
    return mount("bindfs \"$1\" \"$2\" >/dev/null 2>&1", Files.createDirectories(source), name);
  }

  private static void assertRefused(Path root, Options options) {
    assertThatThrownBy(() -> Store.open(Ledger.storeFolder(root), options).close())
        .isExactlyInstanceOf(XacException.class)
        .hasMessageContaining("another mount");
  }

  @Test
  void aStoreIsOpenThroughOneMountAtATime() throws IOException {
    Options options = Ledger.options(Durability.DURABLE);
    Path direct = folder.resolve("direct");
    Path one = fuse(direct, "one");
    Path two = fuse(direct, "two");
    try (Child worker = startWorker(one, options)) {
      assertRefused(two, options);
      assertRefused(two, options.withReadOnly(true));
      assertRefused(direct, options);
      Store.attach(Ledger.storeFolder(one)).close();
      kill(worker);
    }
    assertWhole(one, options);
    assertWhole(two, options);
    try (Store store = Store.open(Ledger.storeFolder(direct), options)) {
      promises.commit(new Ledger(store, direct), 2);
      assertRefused(one, options);
    }
    assertWhole(one, options);
  }

  @Test
  @Tag("soak")
  void aHolderThatWasStoppedForLongLosesTheStoreAndSaysSo() throws IOException {
    Path direct = folder.resolve("direct");
    Path one = fuse(direct, "one");
    try (Child holder = Child.start(Idler.class, one)) {
      holder.await("committed");
      holder.signal("STOP");
      Path two = fuse(direct, "two");
      try (Store store = Store.open(two.resolve("store"))) {
        assertThat(store.<Long>read(store.map(two.resolve("data"), 0), m -> m.getLong(0)))
            .isEqualTo(7);
        holder.signal("CONT");
        holder.send("go on");
        assertThat(holder.await("outcome")).contains("was taken over through another mount");
      }
    }
  }

  static final class Idler {
    public static void main(String[] arguments) throws IOException {
      Store store = Store.open(Path.of(arguments[0], "store"));
      MappedFile file = store.map(Path.of(arguments[0], "data"), 8);
      store.run(tx -> tx.memory(file).putLong(0, 7));
      System.out.println("committed");
      System.in.read();
      System.out.println(
          "outcome " + catchThrowable(() -> store.run(tx -> tx.memory(file).putLong(0, 8))));
    }
  }

  @Test
  @Tag("soak")
  void aBusyStoreOutlivesABtrfsThatIsFullForAMoment() throws IOException {
    try (LoopDisk disk = LoopDisk.create(folder, LoopDisk.Kind.BTRFS).narrow();
        Child child = Child.start(Busy.class, disk.root())) {
      assertThat(child.succeed()).contains("DURABLE done", "NONDURABLE done");
    }
  }

  /** Each of its writers counts its own commits, and may meet only a full disk. */
  static final class Busy {
    private static final int PAGES_EACH = 1500;
    private static volatile boolean enough;

    public static void main(String[] arguments) throws Exception {
      for (Durability level : List.of(Durability.DURABLE, Durability.NONDURABLE)) {
        Path root = Files.createDirectory(Path.of(arguments[0], level.name()));
        AtomicLongArray commits = new AtomicLongArray(2);
        AtomicInteger refusals = new AtomicInteger();
        enough = false;
        try (Store store = Store.open(root.resolve("store"), Ledger.options(level))) {
          MappedFile file = store.map(root.resolve("data"), 1 << 30);
          StoreFixture.inThreads(
              3,
              thread -> {
                if (thread < 2) {
                  write(store, file, thread, commits, refusals);
                  return;
                }
                Path ballast = root.resolve("ballast");
                LoopDisk.shell(
                        "for i in 1 2 3; do dd if=/dev/zero bs=64k >>\"$1\"; sync -f \"$1\"; done",
                        ballast)
                    .exitCode();
                while (refusals.get() == 0 && !enough) {
                  Backoff.sleep(1_000_000);
                }
                LoopDisk.shell("rm \"$1\" && sync -f \"$2\"", ballast, root).succeed();
                for (long before = commits.get(0); commits.get(0) < before + 50 && !enough; ) {
                  Backoff.sleep(1_000_000);
                }
                enough = true;
              });
          store.checkpoint();
          store.run(tx -> assertHolds(tx.memory(file), 0, commits.get(0)));
          store.run(tx -> assertHolds(tx.memory(file), 1, commits.get(1)));
          assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
        }
        LoopDisk.shell("rm -r \"$1\" && sync -f \"$2\"", root, root.getParent()).succeed();
        System.out.println(level + " done");
      }
    }

    private static void write(
        Store store, MappedFile file, int writer, AtomicLongArray commits, AtomicInteger refusals) {
      try {
        while (!enough) {
          try {
            store.run(
                tx -> {
                  Memory memory = tx.memory(file);
                  memory.addLong(writer * 64L, 1);
                  memory.fill(
                      pageOf(writer, commits.get(writer)),
                      Ledger.PAGE,
                      (byte) (commits.get(writer) % 251));
                });
            commits.incrementAndGet(writer);
          } catch (StoreFullException e) {
            refusals.incrementAndGet();
          } catch (CommitUnknownException e) {
            assertThat(e).hasMessageContaining("no room");
            refusals.incrementAndGet();
            long found = countOnceThereIsRoom(store, file, writer);
            assertThat(found - commits.getAndSet(writer, found)).isBetween(0L, 1L);
          }
          Backoff.sleep(100_000);
        }
      } finally {
        enough = true;
      }
    }

    private static long countOnceThereIsRoom(Store store, MappedFile file, int writer) {
      while (true) {
        try {
          return store.update(tx -> tx.memory(file).getLong(writer * 64L));
        } catch (StoreFullException e) {
          Backoff.sleep(1_000_000);
        }
      }
    }

    private static long pageOf(int writer, long commit) {
      return (1 + commit % PAGES_EACH * 2 + writer) * Ledger.PAGE;
    }

    private static void assertHolds(Memory memory, int writer, long commits) {
      assertThat(memory.getLong(writer * 64L)).isEqualTo(commits);
      byte[] page = new byte[Ledger.PAGE];
      for (long commit = Math.max(0, commits - PAGES_EACH); commit < commits; commit++) {
        Arrays.fill(page, (byte) (commit % 251));
        assertThat(memory.compare(pageOf(writer, commit), page, 0, page.length)).isZero();
      }
    }
  }
}
