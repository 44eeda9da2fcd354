package io.libxac.replica;

import io.libxac.ConflictPolicy;
import io.libxac.Options;
import io.libxac.replica.raft.Cluster;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** How to open a {@link Node}. Immutable: each {@code with} method returns a changed copy. */
public final class NodeOptions {
  private static final long MIN_LOG_BYTES = 64 << 10;

  /** Written only before the object that holds it is made. */
  private static final class Values {
    Options store = Options.defaults();
    String clusterName = "libxac";
    Duration timeout = Duration.ofSeconds(10);
    long logBytes = 64 << 20;
    Cluster.@Nullable Tls tls;
    boolean plaintextAllowed;
  }

  private final Values values;

  private NodeOptions(Values values) {
    this.values = values;
  }

  /** Loopback addresses only, a timeout of 10 s, and 64 MiB of log. */
  public static NodeOptions defaults() {
    return new NodeOptions(new Values());
  }

  private NodeOptions with(Consumer<Values> change) {
    Values copy = new Values();
    copy.store = values.store;
    copy.clusterName = values.clusterName;
    copy.timeout = values.timeout;
    copy.logBytes = values.logBytes;
    copy.tls = values.tls;
    copy.plaintextAllowed = values.plaintextAllowed;
    change.accept(copy);
    return new NodeOptions(copy);
  }

  /**
   * Sets the options of the node's store. Their durability does not count: a commit always waits
   * for a majority's disks.
   *
   * @throws IllegalArgumentException for any policy but {@link ConflictPolicy#OPTIMISTIC}
   */
  public NodeOptions withStoreOptions(Options options) {
    if (options.policy() != ConflictPolicy.OPTIMISTIC) {
      throw new IllegalArgumentException(
          "ConflictPolicy."
              + options.policy()
              + " cannot work in a cluster, because its claims are in one machine's memory; use"
              + " OPTIMISTIC");
    }
    return with(copy -> copy.store = options);
  }

  /** Names the cluster. Nodes refuse the messages of any other, which guards against mistakes. */
  public NodeOptions withClusterName(String name) {
    return with(copy -> copy.clusterName = Cluster.checkName(name));
  }

  /**
   * Sets how long a call waits for a majority before it fails.
   *
   * @throws IllegalArgumentException unless it is from 100 ms to one day
   */
  public NodeOptions withTimeout(Duration timeout) {
    if (timeout.compareTo(Duration.ofMillis(100)) < 0
        || timeout.compareTo(Duration.ofDays(1)) > 0) {
      throw new IllegalArgumentException("the timeout must be from 100 ms to one day: " + timeout);
    }
    return with(copy -> copy.timeout = timeout);
  }

  /**
   * Sets about how much of the Raft log the node keeps. A node that has missed less than half of
   * this catches up from the log, and one that has missed more may need a copy of every file.
   *
   * @throws IllegalArgumentException if less than 64 KiB
   */
  public NodeOptions withLogBytes(long bytes) {
    if (bytes < MIN_LOG_BYTES) {
      throw new IllegalArgumentException("the log needs at least 64 KiB, not " + bytes + " bytes");
    }
    return with(copy -> copy.logBytes = bytes);
  }

  /**
   * Uses mutual TLS for every connection. All three files are PEM.
   *
   * @param key this node's private key, as unencrypted PKCS #8
   * @param certificate its certificate, which must name the host in its address
   * @param trusted the authorities whose certificates admit their holders to the cluster
   */
  public NodeOptions withTls(Path key, Path certificate, Path trusted) {
    Cluster.Tls tls =
        new Cluster.Tls(
            Objects.requireNonNull(key, "key"),
            Objects.requireNonNull(certificate, "certificate"),
            Objects.requireNonNull(trusted, "trusted"));
    return with(copy -> copy.tls = tls);
  }

  /**
   * Allows addresses other than loopback with no TLS. Whoever can reach a node's port can then read
   * and change all the data.
   */
  public NodeOptions withPlaintextAllowed(boolean allowed) {
    return with(copy -> copy.plaintextAllowed = allowed);
  }

  Options storeOptions() {
    return values.store;
  }

  /** Checks the peers, and contacts none. */
  Cluster cluster(Map<String, String> peers) {
    Cluster cluster =
        new Cluster(values.clusterName, peers, values.tls, values.timeout, values.logBytes);
    cluster.check(values.plaintextAllowed);
    return cluster;
  }
}
