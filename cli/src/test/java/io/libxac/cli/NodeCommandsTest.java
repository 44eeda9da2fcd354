package io.libxac.cli;

import static io.libxac.cli.Run.xac;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.libxac.btree.BTreeMap;
import io.libxac.replica.Node;
import io.libxac.testing.Child;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NodeCommandsTest {
  @TempDir Path root;

  static String freeAddress(String host) throws IOException {
    try (ServerSocket probe = new ServerSocket(0, 1, InetAddress.getByName(host))) {
      return host + ":" + probe.getLocalPort();
    }
  }

  @Test
  void aNodeRunsUntilItIsSignalledAndStatShowsItsRole() throws Exception {
    Path folder = root.resolve("a");
    String address = freeAddress("127.0.0.2");
    try (Child node = Child.start(Main.class, "node", folder, "a", "--peers", "a=" + address)) {
      node.await("a: leader");
      JsonObject status;
      do {
        String json = xac("stat", "--json", folder).ok();
        status = JsonParser.parseString(json).getAsJsonObject().getAsJsonObject("node");
      } while (!status.get("role").getAsString().equals("LEADER") && node.isAlive());
      assertThat(status.get("leader").getAsString()).isEqualTo("a");
      assertThat(xac("stat", folder).ok())
          .contains("a, leader in term 1", "a at " + address)
          .containsPattern("durability +REPLICATED")
          .containsPattern("leader heard +\\d+ ms ago")
          .containsPattern("lag +\\d+ entries");
      while (xac("stat", "--check", folder).code() != Main.DONE && node.isAlive()) {
        Thread.sleep(20);
      }
      node.signal("STOP");
      Thread.sleep(1100);
      assertThat(xac("stat", "--check", "--json", folder).code()).isOne();
      node.signal("CONT");
      xac("stat", "--check", "--watch", folder).failed(Main.BAD_INPUT, "--watch");
      xac("stat", "--check", root).failed(Main.BAD_INPUT, "needs a node's folder");
      xac("put", folder, folder.resolve("t.db"), "k", "v").failed(Main.FAILED, "node of a cluster");
      node.signal("TERM");
      assertThat(node.exitCode()).isEqualTo(128 + 15);
      assertThat(node.output()).allMatch(line -> line.startsWith("a: "));
    }
    assertThat(folder.resolve("xac.control")).doesNotExist();
    assertThat(xac("stat", folder).ok()).containsPattern("node +not running");
    xac("stat", "--check", folder).failed(Main.ABSENT, "not running");
  }

  /** The name is a second one, so that even without the guard no node would start. */
  @Test
  void anAddressOffLoopbackNeedsAnOption() {
    xac("node", root.resolve("b"), "b", "--peers", "a=192.0.2.1:7001")
        .failed(Main.BAD_INPUT, "--allow-plaintext");
    assertThat(root).isEmptyDirectory();
  }

  @Test
  @Tag("soak")
  void aNodeJoinsAndIsRemoved() throws IOException {
    Map<String, String> first = Map.of("a", freeAddress("127.0.0.2"));
    String peers = "--peers=a=" + first.get("a") + ",b=" + freeAddress("127.0.0.3");
    Path folder = root.resolve("b");
    try (Node a = Node.open(root.resolve("a"), "a", first)) {
      a.awaitReady(Duration.ofMinutes(1));
      BTreeMap.open(a.store(), Path.of("t.db")).put(new byte[] {'k'}, new byte[] {'v'});
      try (Child b = Child.start(Main.class, "node", folder, "b", "--join", peers)) {
        b.await("b: follower of a");
        xac("remove-node", "b", peers).ok();
        assertThat(b.await("xac: ")).contains("removed from the cluster");
        assertThat(b.exitCode()).isEqualTo(Main.FAILED);
      }
      xac("remove-node", "b", peers).failed(Main.BAD_INPUT, "no node named b");
    }
    assertThat(xac("get", folder, folder.resolve("t.db"), "k").ok()).isEqualTo("v\n");
  }

  @Test
  @Tag("soak")
  void theDemoSurvivesTheDeathOfItsLeader() {
    Run demo = xac("demo", "--nodes", 3, "--seconds", 2, "--in", root);
    assertThat(demo.ok()).contains("killed the leader", "the files agree, byte for byte");
    assertThat(root).isEmptyDirectory();
  }
}
