package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictPolicy;
import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.replica.entries.Bundle;
import io.libxac.replica.entries.Entry;
import io.libxac.replica.entries.EntryReader;
import io.libxac.replica.entries.EntryWriter;
import io.libxac.replica.entries.Verdict;
import io.libxac.replica.raft.Cluster;
import io.libxac.replica.raft.RaftSettings;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.apache.ratis.client.RaftClient;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftClientReply;
import org.apache.ratis.thirdparty.com.google.protobuf.ByteString;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a node refuses: bad options, the wrong folder, strangers, and bad entries. */
class GuardsTest {
  private static final Path DATA = Path.of("data.db");

  @TempDir Path root;

  private void assertRefused(Map<String, String> peers, NodeOptions options, String why) {
    assertThatThrownBy(() -> Node.open(root.resolve("a"), "a", peers, options))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining(why);
    assertThat(root.resolve("a")).doesNotExist();
  }

  /** No node starts here, so nothing is sent to any of these addresses. */
  @Test
  void badOptionsAreRefusedByName() {
    NodeOptions plain = NodeOptions.defaults();
    assertThatThrownBy(() -> plain.cluster(Map.of("a", "127.0.0.1:7001", "b", "192.0.2.1:7001")))
        .hasMessageContaining("192.0.2.1:7001 is not a loopback address")
        .hasMessageContaining("withTls");
    assertThat(plain.withPlaintextAllowed(true).cluster(Map.of("a", "192.0.2.1:7001")).peers())
        .containsOnlyKeys("a");
    assertThatThrownBy(
            () ->
                plain
                    .withPlaintextAllowed(true)
                    .cluster(Map.of("a", "0.0.0.0:1"))
                    .checkCanListen("a"))
        .hasMessageContaining("every interface");
    assertRefused(Map.of("b", "127.0.0.1:7001"), plain, "must include this node");
    assertRefused(Map.of("a", "127.0.0.1"), plain, "host:port");
    assertRefused(Map.of("a", "127.0.0.1:0"), plain, "no port");
    assertRefused(Map.of("a", "127.0.0.1:1", "b", "127.0.0.1:1"), plain, "address of its own");
    assertRefused(Map.of("a", "127.0.0.1:1", "b c", "127.0.0.1:2"), plain, "is not a name");
    assertRefused(Fixtures.loopback("a"), plain.withTls(root, root, root), "which TLS needs");
    for (ConflictPolicy policy : ConflictPolicy.values()) {
      if (policy != ConflictPolicy.OPTIMISTIC) {
        assertThatThrownBy(() -> plain.withStoreOptions(Options.defaults().withPolicy(policy)))
            .hasMessageContaining(policy + " cannot work in a cluster");
      }
    }
    NodeOptions readOnly = plain.withStoreOptions(Options.defaults().withReadOnly(true));
    assertThatThrownBy(() -> Node.open(root.resolve("a"), "a", Fixtures.loopback("a"), readOnly))
        .hasMessageContaining("read-only");
  }

  @Test
  @Tag("soak")
  void aNodeHasOneAddressAndOneFolder() throws IOException {
    Path folder = root.resolve("a");
    Map<String, String> peers = Fixtures.loopback("a");
    int port = Integer.parseInt(peers.get("a").split(":")[1]);
    try (Node node = Node.open(folder, "a", peers, LocalCluster.PATIENT)) {
      MappedFile file = node.store().map(DATA, 4096);
      node.store().run(tx -> tx.memory(file).putLong(0, 1));
      new Socket("127.0.0.1", port).close();
      assertThatThrownBy(() -> new Socket("127.0.0.2", port).close())
          .isInstanceOf(ConnectException.class);
      assertThatThrownBy(() -> Node.open(folder, "a", Fixtures.loopback("a")))
          .hasMessageContaining("running in");
      assertThatThrownBy(() -> Node.open(root.resolve("other"), "a", peers))
          .isInstanceOf(XacException.class)
          .hasMessageContaining("already in use");
      assertThat(root.resolve("other")).doesNotExist();
    }
    assertThatThrownBy(() -> Node.open(folder, "b", Map.of("b", peers.get("a"))))
        .hasMessageContaining("belongs to node a");
    Store.open(root.resolve("single")).close();
    assertThatThrownBy(() -> Node.open(root.resolve("single"), "a", peers))
        .hasMessageContaining("the store of one machine");

    Files.write(folder.resolve(DATA), new byte[4096]);
    for (int attempt = 0; attempt < 2; attempt++) {
      assertThatThrownBy(() -> Node.open(folder, "a", peers))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining("data.db was changed while the node was stopped");
    }
  }

  /** Makes NAME.key and NAME.pem, for 127.0.0.1 and signed by itself. */
  private void makeCertificate(String name) {
    String command =
        "cd \"$1\" && openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
            + " -keyout $2.key -out $2.pem -subj /CN=$2 -addext subjectAltName=IP:127.0.0.1";
    Child.run(List.of("sh", "-c", command, "sh", root.toString(), name)).succeed();
  }

  private NodeOptions tls(String own, String trusted) {
    return LocalCluster.PATIENT.withTls(
        root.resolve(own + ".key"), root.resolve(own + ".pem"), root.resolve(trusted + ".pem"));
  }

  @Test
  void mistakesInTheTlsFilesAreNamedBeforeTheNodeStarts() {
    makeCertificate("one");
    makeCertificate("two");
    Path key = root.resolve("one.key");
    Path pem = root.resolve("one.pem");
    Map<String, String> peers = Fixtures.loopback("a");
    NodeOptions plain = NodeOptions.defaults();
    assertRefused(peers, plain.withTls(pem, key, pem), "one.pem does not hold an unencrypted");
    assertRefused(peers, plain.withTls(key, pem, key), "one.key does not hold a certificate");
    assertRefused(peers, plain.withTls(root.resolve("two.key"), pem, pem), "is not the key of");
    assertRefused(Map.of("a", "127.0.0.2:1"), tls("one", "one"), "node's address, 127.0.0.2");
    assertThat(tls("one", "two").cluster(peers).peers()).isEqualTo(peers);
  }

  private static Verdict send(RaftClient client, ByteBuffer entry) throws IOException {
    return sendAll(client, entry).get(0);
  }

  private static List<Verdict> sendAll(RaftClient client, ByteBuffer entry) throws IOException {
    RaftClientReply reply = client.io().send(Message.valueOf(ByteString.copyFrom(entry.slice())));
    return Verdict.read(reply.getMessage().getContent().asReadOnlyByteBuffer());
  }

  private static RaftClient clientOf(LocalCluster nodes, NodeOptions options) {
    Cluster cluster = options.cluster(nodes.peers);
    return RaftSettings.newClient(cluster, List.of(cluster.peer(nodes.leader())));
  }

  @Test
  @Tag("soak")
  void withTlsOnlyTheHolderOfATrustedCertificateIsHeard() throws IOException {
    makeCertificate("member");
    makeCertificate("stranger");
    try (LocalCluster cluster = new LocalCluster(root, tls("member", "member"), "a", "b")) {
      for (NodeOptions options : List.of(LocalCluster.PATIENT, tls("stranger", "member"))) {
        try (RaftClient stranger = clientOf(cluster, options)) {
          assertThatThrownBy(() -> send(stranger, EntryWriter.map(1, 1, "stranger.db", 1)))
              .hasStackTraceContaining("UNAVAILABLE");
        }
      }
      try (RaftClient member = clientOf(cluster, cluster.options)) {
        assertThat(send(member, EntryWriter.map(3, 1, "member.db", 1)).kind())
            .isEqualTo(Verdict.Kind.DONE);
      }
      Store store = cluster.store(cluster.follower());
      store.map(DATA, 1);
      assertThat(store.files())
          .map(path -> path.getFileName().toString())
          .containsExactlyInAnyOrder("member.db", "data.db");
    }
  }

  /** Has a step of every kind. */
  private static ByteBuffer update(long id, long snapshot, long file) {
    ByteBuffer page = ByteBuffer.allocate(4096).put(0, (byte) 1);
    EntryWriter entry = EntryWriter.commit(id, snapshot, snapshot, 0);
    entry.touch(file, 0, 3, 1, page, 0);
    entry.add(file, 0, 2, page, 0);
    entry.grow(file, 10_000);
    entry.append(file, 4096, new byte[5]);
    return entry.finish();
  }

  private static long logIndex(RaftClient client) throws IOException {
    return client
        .io()
        .send(Message.valueOf(ByteString.copyFrom(EntryWriter.barrier())))
        .getLogIndex();
  }

  @Test
  void aBadEntryStaysOutOfTheLogAndStopsNoNode() throws IOException {
    Random random = new Random(Seeds.next("GuardsTest"));
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b");
        RaftClient client = clientOf(cluster, cluster.options)) {
      long file = send(client, EntryWriter.map(1, 1, "data.db", 8192)).timestamp();
      ByteBuffer good = update(2, file, file);
      long before = logIndex(client);
      Map.of(
              ByteBuffer.allocate(0), "cut short",
              good.slice(0, good.limit() - 1), "cut short",
              ByteBuffer.allocate(100), "format version",
              Bundle.join(List.of(good, good.slice(0, 40))), "cut short",
              Bundle.join(List.of(good, EntryWriter.release(1))), "a few small commits",
              EntryWriter.map(3, 1, "../out.db", 1), "cannot have a file named",
              EntryWriter.map(3, 1, "big.db", Long.MAX_VALUE), "impossible length",
              ByteBuffer.allocate(Entry.MAX_BYTES + 1), "limit of 16 MiB")
          .forEach(
              (bad, why) -> assertThatThrownBy(() -> send(client, bad)).hasMessageContaining(why));
      try (RaftClient other = clientOf(cluster, cluster.options)) {
        assertThatThrownBy(() -> send(other, ByteBuffer.allocate(18 << 20)))
            .isInstanceOf(IOException.class);
      }
      assertThat(logIndex(client)).isEqualTo(before + 1);

      Verdict verdict = send(client, good);
      assertThat(send(client, good)).as("the verdict on a second copy").isEqualTo(verdict);
      assertThat(verdict.kind()).isEqualTo(Verdict.Kind.DONE);
      ByteBuffer rivals =
          Bundle.join(
              List.of(update(4, verdict.timestamp(), file), update(5, verdict.timestamp(), file)));
      for (int copy = 0; copy < 2; copy++) {
        assertThat(sendAll(client, rivals))
            .containsExactly(
                Verdict.of(Verdict.Kind.DONE, verdict.timestamp() + 1),
                Verdict.of(Verdict.Kind.CONFLICT, verdict.timestamp() + 1));
      }
      for (int id = 10; id < 70; id++) {
        ByteBuffer entry = update(id, verdict.timestamp(), file);
        entry.put(1 + random.nextInt(entry.limit() - 1), (byte) random.nextInt(256));
        if (isMalformed(entry)) {
          assertThatThrownBy(() -> send(client, entry)).hasMessageContaining("entry");
        } else if (!growsFar(entry)) {
          verdict = send(client, entry);
        }
      }
      cluster.stopAndCompare("data.db");
    }
  }

  /** Ratis's leader has room for 4,096 requests at a time. */
  @Test
  @Tag("soak")
  void aLeaderThatHasHeldUpManyCommitsStillTakesOne() throws IOException {
    try (LocalCluster cluster = new LocalCluster(root, LocalCluster.PATIENT, "a");
        RaftClient client = clientOf(cluster, cluster.options)) {
      long file = send(client, EntryWriter.map(1, 1, "data.db", 8192)).timestamp();
      for (int refusal = 0; refusal < 4200; refusal++) {
        if (refusal % 100 == 0) {
          send(client, EntryWriter.acquire(7, 60_000_000_000L));
        }
        assertThatThrownBy(() -> send(client, update(2, file, file)))
            .hasMessageContaining("another update has priority");
      }
      send(client, EntryWriter.release(7));
      assertThat(send(client, update(2, file, file)).kind()).isEqualTo(Verdict.Kind.DONE);
    }
  }

  private static boolean isMalformed(ByteBuffer entry) {
    try {
      EntryReader.read(entry);
      return false;
    } catch (IllegalArgumentException e) {
      return true;
    }
  }

  /** Such an entry is a good one, but the files would take too long to compare. */
  private static boolean growsFar(ByteBuffer entry) {
    return EntryReader.read(entry).request() instanceof Entry.Commit commit
        && commit.steps().stream().anyMatch(s -> s instanceof Entry.Grow g && g.size() > 1 << 20);
  }
}
