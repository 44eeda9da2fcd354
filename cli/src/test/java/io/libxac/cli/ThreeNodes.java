package io.libxac.cli;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.replica.Node;
import io.libxac.replica.NodeOptions;
import io.libxac.replica.NodeStatus;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * A program that runs a cluster, and writes {@link Contents} and {@link Labels} to it. It is
 * compiled against releases, so it uses only the JDK and the API of 0.2.0.
 */
final class ThreeNodes {
  static final List<String> NAMES = List.of("a", "b", "c");
  static final int ITEMS = 30;
  static final int LABELS = 6;
  static final int ADDERS = 8;
  static final int ADDITIONS = 5;
  static final Path HERE = Path.of("");
  static final Path COUNTER = Path.of("counter");
  static final Path DROPPED = Path.of("dropped");

  private static final Duration PATIENCE = Duration.ofMinutes(1);

  private ThreeNodes() {}

  /** Opens some of the nodes. The addresses are those of all three, with commas between them. */
  static void open(Path folder, String addresses, List<String> names, Map<String, Node> opened) {
    Map<String, String> peers = new HashMap<>();
    NAMES.forEach(name -> peers.put(name, addresses.split(",")[NAMES.indexOf(name)]));
    NodeOptions options = NodeOptions.defaults().withTimeout(PATIENCE);
    names.forEach(name -> opened.put(name, Node.open(folder.resolve(name), name, peers, options)));
    opened.values().forEach(node -> node.awaitReady(PATIENCE));
  }

  /**
   * Takes a folder and the addresses. It closes one node early, so that the rest reaches that node
   * only as entries in the others' logs. The file "roles" names the node that wrote, and then that
   * one. After printing "written" it can be killed, or closes when it gets a line.
   */
  public static void main(String[] arguments) throws IOException, InterruptedException {
    Contents.printLibrary();
    Path folder = Path.of(arguments[0]);
    Map<String, Node> nodes = new HashMap<>();
    try {
      open(folder, arguments[1], NAMES, nodes);
      List<String> roles = new ArrayList<>(NAMES);
      for (String name : NAMES) {
        if (nodes.get(name).status().role() == NodeStatus.Role.LEADER) {
          Collections.swap(roles, 0, roles.indexOf(name)); // Closing the leader would cost time.
        }
      }
      write(nodes.get(roles.get(0)), nodes.get(roles.get(1)));
      Files.write(folder.resolve("roles"), roles.subList(0, 2));
      System.out.println("written");
      System.in.read();
    } finally {
      nodes.values().forEach(Node::close);
    }
  }

  private static void write(Node writer, Node laggard) throws InterruptedException {
    Store store = writer.store();
    Contents contents = Contents.in(store, HERE);
    contents.paths().setQuota("guest", 7);
    contents.addAll(0, ITEMS / 2);
    Labels labels = Labels.in(store, HERE);
    labels.addAll(0, LABELS / 2);
    store.map(DROPPED, 4096);
    laggard.awaitReady(PATIENCE);
    laggard.close();

    contents.addAll(ITEMS / 2, ITEMS);
    labels.addAll(LABELS / 2, LABELS);
    writer.drop(DROPPED);
    addAtOnce(store, store.map(COUNTER, 4096));
    writer.awaitReady(PATIENCE);
  }

  /** Commits that wait for one another travel in bundles. */
  private static void addAtOnce(Store store, MappedFile counter) throws InterruptedException {
    List<Thread> adders = new ArrayList<>();
    for (int i = 0; i < ADDERS; i++) {
      adders.add(
          new Thread(
              () -> {
                for (int n = 0; n < ADDITIONS; n++) {
                  store.run(tx -> tx.memory(counter).addLong(0, 1));
                }
              }));
    }
    adders.forEach(Thread::start);
    for (Thread adder : adders) {
      adder.join();
    }
  }
}
