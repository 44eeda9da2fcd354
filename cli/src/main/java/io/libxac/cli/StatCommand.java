package io.libxac.cli;

import com.google.gson.GsonBuilder;
import io.libxac.Stats;
import io.libxac.Store;
import io.libxac.replica.Node;
import io.libxac.replica.NodeStatus;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "stat",
    description = "Shows commits, aborts, sizes, contended pages and live transactions.")
final class StatCommand extends StoreCommand {
  // These components name JSON fields, which scripts rely on.
  record Live(long pid, boolean query, long ageMillis) {}

  record Failed(String time, String description) {}

  @Option(names = "--json", description = "Print one JSON object.")
  private boolean json;

  @Option(
      names = "--check",
      description = "Show only a node's status, and exit with 1 unless it is running and healthy.")
  private boolean check;

  @ArgGroup(exclusive = false)
  private @Nullable Watch watch;

  static final class Watch {
    @Option(
        names = "--watch",
        required = true,
        description = "Print a line of rates after each interval.")
    boolean wanted;

    @Option(names = "--interval", paramLabel = "SECONDS", description = "The default is 1.")
    double seconds = 1;

    @Option(names = "--count", paramLabel = "N", description = "Stop after so many lines.")
    long count = Long.MAX_VALUE;
  }

  @Override
  int run(Streams streams) throws IOException, InterruptedException {
    if (check && (watch != null || !Node.isNodeFolder(directory))) {
      throw new IllegalArgumentException(
          watch != null
              ? "--check looks once, so it does not go with --watch"
              : "--check needs a node's folder, and " + directory + " is not one");
    }
    if (check) {
      return check(streams);
    }
    if (watch != null) {
      if (!(watch.seconds >= 0.01 && watch.seconds <= 86_400) || watch.count < 1) {
        throw new IllegalArgumentException(
            "--interval must be from 0.01 to 86400 seconds, and --count at least 1");
      }
      new StatWatch(directory, streams, json, (long) (watch.seconds * 1e9), watch.count)
          .run(this::openToRead);
      return Main.DONE;
    }
    try (Store store = openToRead()) {
      Stats stats = store.stats();
      String node = Node.isNodeFolder(directory) ? nodeText(Node.statusOf(directory)) : "";
      streams.write(json ? json(fields(directory, store, stats)) : node + text(store, stats));
    }
    return Main.DONE;
  }

  /** Leaves the store closed, since opening that of a killed node would recover it. */
  private int check(Streams streams) throws IOException {
    Optional<NodeStatus> status = Node.statusOf(directory);
    streams.write(json ? json(nodeFields(status)) : nodeText(status));
    return status.filter(node -> node.health().trouble() == null).isPresent()
        ? Main.DONE
        : Main.ABSENT;
  }

  private static List<String> files(Store store) {
    return store.files().stream().map(Path::toString).toList();
  }

  private static String json(Map<String, Object> fields) {
    return new GsonBuilder().setPrettyPrinting().disableHtmlEscaping().create().toJson(fields)
        + "\n";
  }

  static Map<String, Object> fields(Path directory, Store store, Stats stats) {
    Map<String, Object> all = new LinkedHashMap<>();
    if (Node.isNodeFolder(directory)) {
      all.putAll(nodeFields(Node.statusOf(directory)));
    }
    all.put("durability", durability(directory, stats));
    all.put("policy", stats.policy());
    all.put("processes", stats.processes());
    all.put("commits", stats.commits());
    all.put("aborts", stats.aborts());
    all.put("pageFaults", stats.pageFaults());
    all.put("reruns", stats.reruns());
    all.put("turnWaitMillis", stats.turnWait().toMillis());
    all.put("syncWaitMillis", stats.syncWait().toMillis());
    all.put("checkpointWaitMillis", stats.checkpointWait().toMillis());
    all.put("lastCommitTimestamp", stats.lastCommitTimestamp());
    all.put("poolBytes", stats.poolBytes());
    all.put("logBytes", stats.logBytes());
    all.put("backgroundFailures", stats.backgroundFailures());
    Stats.BackgroundFailure failure = stats.lastBackgroundFailure();
    if (failure != null) {
      all.put(
          "lastBackgroundFailure", new Failed(failure.time().toString(), failure.description()));
    }
    all.put("files", files(store));
    all.put(
        "contendedPages",
        stats.contendedPages().stream().map(page -> ContendedPage.of(store, page)).toList());
    all.put(
        "liveTransactions",
        stats.liveTransactions().stream()
            .map(live -> new Live(live.pid(), live.query(), live.age().toMillis()))
            .toList());
    return all;
  }

  private static Map<String, Object> nodeFields(Optional<NodeStatus> status) {
    Map<String, Object> all = new LinkedHashMap<>();
    all.put("node", Map.of("role", NodeStatus.Role.STOPPED));
    status.ifPresent(
        node -> {
          all.put("node", node);
          all.put("health", node.health());
        });
    return all;
  }

  private static String nodeText(Optional<NodeStatus> status) {
    StringBuilder text = new StringBuilder();
    status.ifPresentOrElse(node -> nodeRows(text, node), () -> row(text, "node", "not running"));
    return text.toString();
  }

  private static void nodeRows(StringBuilder text, NodeStatus node) {
    row(text, "node", node.name() + ", " + NodeCommands.describe(node));
    row(text, "applied", "up to the cluster's timestamp " + node.timestamp());
    row(text, "lag", node.lag() + " entries");
    NodeStatus.Health health = node.health();
    row(text, "health", Objects.requireNonNullElse(health.trouble(), "good"));
    row(text, "leader heard", health.leaderSilentMillis() + " ms ago");
    if (health.snapshotTotalBytes() > 0) {
      String way = node.role() == NodeStatus.Role.LEADER ? "sent" : "received";
      row(
          text,
          "snapshot",
          health.snapshotBytes() + " of " + health.snapshotTotalBytes() + " bytes " + way);
    }
    for (NodeStatus.Member member : node.members()) {
      row(text, "member", member.name() + " at " + member.address() + ", lag " + member.lag());
    }
  }

  /** A node's own store is DEFERRED, but its commits are as safe as the Raft log makes them. */
  private static String durability(Path directory, Stats stats) {
    return Node.isNodeFolder(directory) ? "REPLICATED" : stats.durability().toString();
  }

  private String text(Store store, Stats stats) {
    StringBuilder text = new StringBuilder();
    row(text, "durability", durability(directory, stats));
    row(text, "policy", stats.policy());
    row(text, "processes", stats.processes() + ", this one included");
    row(text, "commits", stats.commits());
    row(text, "aborts", stats.aborts());
    row(text, "reruns", stats.reruns());
    row(text, "page faults", stats.pageFaults());
    row(
        text,
        "waited",
        "%d ms for turns, %d for syncs, %d for checkpoints"
            .formatted(
                stats.turnWait().toMillis(),
                stats.syncWait().toMillis(),
                stats.checkpointWait().toMillis()));
    row(text, "last timestamp", stats.lastCommitTimestamp());
    row(text, "pool", stats.poolBytes() + " bytes");
    row(text, "log", stats.logBytes() + " bytes");
    row(text, "failures", failures(stats));
    files(store).forEach(file -> row(text, "file", file));
    for (Stats.ContendedPage page : stats.contendedPages()) {
      row(text, "contended", ContendedPage.of(store, page).describe());
    }
    for (Stats.LiveTransaction live : stats.liveTransactions()) {
      row(
          text,
          live.query() ? "live query" : "live update",
          "process " + live.pid() + ", for " + live.age().toMillis() + " ms");
    }
    return text.toString();
  }

  static String failures(Stats stats) {
    Stats.BackgroundFailure last = stats.lastBackgroundFailure();
    return stats.backgroundFailures()
        + " in the background"
        + (last == null ? "" : "; at " + last.time() + ", " + last.description());
  }

  private static void row(StringBuilder text, String name, Object value) {
    text.append("%-15s %s\n".formatted(name, value));
  }
}
