package io.libxac.replica;

import io.libxac.Store;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;

/** Nodes in the test's own JVM, which talk over loopback. */
final class LocalCluster implements AutoCloseable {
  static final NodeOptions PATIENT = NodeOptions.defaults().withTimeout(Fixtures.PATIENCE);

  final Map<String, String> peers;
  final NodeOptions options;
  private final Path root;
  private final Map<String, Node> running = new TreeMap<>();

  LocalCluster(Path root, NodeOptions options, String... names) {
    this.root = root;
    this.options = options;
    this.peers = Fixtures.loopback(names);
    peers.keySet().forEach(this::start);
    running.values().forEach(node -> node.awaitReady(Fixtures.PATIENCE));
  }

  Path folder(String name) {
    return root.resolve(name);
  }

  List<Path> folders() {
    return peers.keySet().stream().map(this::folder).toList();
  }

  Node start(String name) {
    running.put(name, Node.open(folder(name), name, peers, options));
    return node(name);
  }

  Node join(String name) {
    peers.putAll(Fixtures.loopback(name));
    running.put(name, Node.join(folder(name), name, peers, options));
    return node(name);
  }

  void stop(String name) {
    running.remove(name).close();
  }

  Node node(String name) {
    return running.get(name);
  }

  Store store(String name) {
    return node(name).store();
  }

  List<Node> nodes() {
    return List.copyOf(running.values());
  }

  String leader() {
    String[] found = {null};
    Fixtures.await(
        "a node leads",
        () -> {
          running.values().stream()
              .map(Node::status)
              .filter(status -> status.role() == NodeStatus.Role.LEADER)
              .forEach(status -> found[0] = status.name());
          return found[0] != null;
        });
    return found[0];
  }

  String follower() {
    String leader = leader();
    return running.keySet().stream().filter(name -> !name.equals(leader)).findFirst().orElseThrow();
  }

  /** Stops every node once it has caught up, and compares their files. */
  void stopAndCompare(String... files) {
    List<Path> folders = running.keySet().stream().map(this::folder).toList();
    running.values().forEach(node -> node.awaitReady(Fixtures.PATIENCE));
    close();
    Fixtures.assertSameFiles(folders, files);
    Fixtures.assertSameFiles(folders, "xac.node/xac.state");
  }

  @Override
  public void close() {
    running.values().stream()
        .map(node -> CompletableFuture.runAsync(node::close, task -> new Thread(task).start()))
        .toList()
        .forEach(CompletableFuture::join);
    running.clear();
  }
}
