package io.libxac.cli;

import io.libxac.replica.Node;
import io.libxac.replica.NodeOptions;
import io.libxac.replica.NodeStatus;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The commands that run a node of a cluster, and take one out. */
final class NodeCommands {
  private NodeCommands() {}

  /** Such as "follower of b in term 3". */
  static String describe(NodeStatus status) {
    boolean led = status.role() == NodeStatus.Role.FOLLOWER && status.leader() != null;
    return status.role().name().toLowerCase(Locale.ROOT)
        + (led ? " of " + status.leader() : "")
        + " in term "
        + status.term();
  }

  @Command(
      name = "node",
      description = "Runs a node of a replicated store, until it gets SIGTERM or SIGINT.")
  @SuppressWarnings("NullAway.Init")
  static final class Serve extends Subcommand {
    private static final long LOOK_MILLIS = 100;

    @Parameters(index = "0", paramLabel = "FOLDER", description = "The node's own folder.")
    private Path folder;

    @Parameters(index = "1", paramLabel = "NAME", description = "Which of the peers it is.")
    private String name;

    @Option(names = "--join", description = "Add this node to a cluster that is running.")
    private boolean join;

    @Mixin private ClusterOptions cluster;

    private volatile boolean signalled;

    @Override
    int run(Streams streams) throws IOException, InterruptedException {
      NodeOptions options = cluster.options();
      try (Node node =
          join
              ? Node.join(folder, name, cluster.peers, options)
              : Node.open(folder, name, cluster.peers, options)) {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(node)));
        String said = "";
        for (NodeStatus now = node.status();
            now.role() != NodeStatus.Role.STOPPED;
            now = node.status()) {
          if (!describe(now).equals(said)) {
            said = describe(now);
            streams.println(name + ": " + said);
          }
          Thread.sleep(LOOK_MILLIS);
        }
        if (!signalled) {
          node.awaitReady(Duration.ZERO); // Throws, with the reason why it has stopped.
        }
        return Main.DONE;
      }
    }

    private void stop(Node node) {
      signalled = true;
      node.close();
    }
  }

  @Command(name = "remove-node", description = "Takes a node out of a running cluster.")
  @SuppressWarnings("NullAway.Init")
  static final class Remove extends Subcommand {
    @Parameters(index = "0", paramLabel = "NAME", description = "The node, running or not.")
    private String name;

    @Mixin private ClusterOptions cluster;

    @Override
    int run(Streams streams) {
      NodeOptions options = cluster.options();
      Node.remove(name, cluster.peers, options);
      return Main.DONE;
    }
  }
}
