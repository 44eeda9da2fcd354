package io.libxac.cli;

import static io.libxac.cli.Run.xac;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.btree.BTree;
import io.libxac.btree.BTreeMap;
import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Scanner;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The command as root beside a service, and as a user who may only read. */
class UsersTest {
  private static final int SERVICE = 4242;

  @TempDir Path folder;
  private Path store;
  private Path tree;

  @BeforeEach
  void needRoot() {
    assumeTrue(
        shell("test $(id -u) = 0 && command -v setpriv").exitCode() == 0,
        "other users need root and setpriv");
    shell("chmod 755 .").succeed();
    store = folder.resolve("store");
    tree = folder.resolve("tree");
  }

  private Child shell(String script) {
    return Child.run(List.of("sh", "-c", "cd \"$1\" && " + script, "sh", folder.toString()));
  }

  /** The user may read everything, which lets it reach the class path, and write only its own. */
  private static Child as(int user, Class<?> main, Object... arguments) {
    List<String> command =
        new ArrayList<>(
            List.of(
                "setpriv",
                "--reuid=" + user,
                "--regid=" + user,
                "--clear-groups",
                "--inh-caps=+dac_read_search",
                "--ambient-caps=+dac_read_search"));
    List<String> flags =
        List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dlibxac.tmpdir=/tmp");
    command.addAll(Child.command(Path.of(System.getProperty("java.home")), flags, main, arguments));
    return Child.run(command);
  }

  private List<String> ownerships(String files) {
    return shell("stat -c '%u:%g %a' " + files).succeed();
  }

  @Test
  void whatRootAddsBelongsToTheService() {
    shell("chown " + SERVICE + ":" + SERVICE + " .").succeed();
    try (Child service = as(SERVICE, Service.class, folder)) {
      service.await("serving");
      String dump =
          "VERSION=3\nformat=print\ntype=btree\nHEADER=END\n k\n "
              + "v".repeat(5 << 20)
              + "\nDATA=END\n";
      Run.piped(dump, "load", store, folder.resolve("second")).ok();
      assertThat(ownerships("store/xac.log.*")).hasSizeGreaterThan(1);
      assertThat(ownerships("store/* second"))
          .containsOnly(ownerships("store/xac.catalog").get(0))
          .allMatch(line -> line.startsWith(SERVICE + ":" + SERVICE));
      service.send("go on");
      service.await("serving");
    }
    try (Store first = Store.attach(store); // Root recovers the store, and is the first to open it.
        Child service = as(SERVICE, Service.class, folder)) {
      service.await("serving");
      assertThat(first.files()).hasSize(2);
      assertThat(ownerships("store/*")).allMatch(line -> line.startsWith(SERVICE + ":" + SERVICE));
    }
    xac("compact", store, tree).ok();
    xac("backup", store, folder.resolve("backup")).ok();
    assertThat(ownerships("tree store/* backup/*"))
        .allMatch(line -> line.startsWith(SERVICE + ":" + SERVICE));
  }

  static final class Service {
    public static void main(String[] arguments) {
      try (Store store = Store.open(Path.of(arguments[0], "store"))) {
        BTreeMap map = BTreeMap.open(store, Path.of(arguments[0], "tree"));
        Scanner input = new Scanner(System.in, UTF_8);
        do {
          map.put(new byte[1], new byte[100_000]);
          store.checkpoint();
          System.out.println("serving");
        } while (input.hasNextLine() && !input.nextLine().isEmpty());
      }
    }
  }

  @Test
  void nothingThatHoldsAFilesBytesIsMoreReadableThanIt() {
    xac("put", store, tree, "k", "v").ok();
    shell("chmod 664 store/* tree && touch secret && chmod 600 secret").succeed();
    try (Store open = Store.attach(store)) {
      BTreeMap.open(open, tree).put(new byte[1], new byte[1]);
      assertThat(ownerships("store/xac.log.* store/xac.pool")).containsOnly("0:0 664");
      BTreeMap secret = BTreeMap.open(open, folder.resolve("secret"));
      try (Transaction query = open.beginQuery()) {
        query.validate();
        secret.put(new byte[1], new byte[5 << 20]);
        open.checkpoint();
        open.backup(folder.resolve("backup"));
        assertThat(ownerships("store/xac.log.* store/xac.pool store/xac.carry.* backup/secret"))
            .containsOnly("0:0 600");
      }
      assertThat(ownerships("backup/tree")).containsOnly("0:0 664");
    }
    shell("chgrp " + SERVICE + " secret && chmod 640 secret").succeed();
    try (Store open = Store.attach(store)) {
      assertThat(open.files()).hasSize(2);
      assertThat(ownerships("store/xac.pool"))
          .as("for a file of another group")
          .containsOnly("0:0 600");
    }
  }

  @Test
  void aUserWhoMayOnlyReadCanAndIsToldOfACrash() {
    xac("put", store, tree, "k", "v").ok();
    Path out = folder.resolve("out");
    shell("mkdir out && chown " + SERVICE + " out").succeed();
    try (Child reader = as(SERVICE, Reader.class, folder, out)) {
      assertThat(reader.await("get")).isEqualTo("0 v");
      assertThat(reader.await("others")).isEqualTo("[0, 0, 0, 0, 0]");
      assertThat(reader.await("put"))
          .startsWith("4 ")
          .contains("cannot be written by this process")
          .doesNotContain("Options");
      try (Child holder = Child.start(Service.class, folder)) {
        holder.await("serving");
        reader.send("");
        assertThat(reader.await("get")).startsWith("4 ").contains("is open elsewhere");
      }
      reader.send("");
      assertThat(reader.await("get"))
          .startsWith("4 ")
          .contains("crashed", "lacks the rights to recover");
    }
    assertThat(out.resolve("tree")).exists();
  }

  static final class Reader {
    public static void main(String[] arguments) throws IOException {
      Path store = Path.of(arguments[0], "store");
      Path tree = Path.of(arguments[0], "tree");
      print("get", xac("get", store, tree, "k"));
      System.out.println("others " + readAll(store, tree, Path.of(arguments[1])));
      print("put", xac("put", store, tree, "k", "w"));
      while (System.in.read() >= 0) {
        print("get", xac("get", store, tree, "k"));
      }
    }

    private static void print(String command, Run run) {
      System.out.println(command + " " + run.code() + " " + run.out() + run.err());
    }
  }

  private static List<Integer> readAll(Path store, Path tree, Path backup) {
    try (PlainFile plain = PlainFile.openReadOnly(tree)) {
      assertThat(BTree.open(plain).count()).isEqualTo(1);
    }
    return Stream.of(
            xac("scan", store, tree),
            xac("dump", store, tree),
            xac("verify", store),
            xac("stat", store),
            xac("backup", store, backup))
        .map(Run::code)
        .toList();
  }

  @Test
  void aReadOnlyVolumeCanBeRead(@TempDir Path backup) {
    xac("put", folder.resolve("rw/store"), folder.resolve("rw/tree"), "k", "v").ok();
    Child mount = shell("mkdir ro && mount --bind -o ro rw ro");
    assumeTrue(mount.exitCode() == 0, () -> "cannot mount: " + mount.output());
    try {
      assertThat(xac("get", folder.resolve("ro/store"), folder.resolve("ro/tree"), "k").ok())
          .isEqualTo("v\n");
      assertThat(readAll(folder.resolve("ro/store"), folder.resolve("ro/tree"), backup))
          .containsOnly(0);
    } finally {
      shell("umount -l ro").succeed();
    }
  }
}
