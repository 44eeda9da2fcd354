package io.libxac.replica.raft;

import io.libxac.replica.entries.Entry;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.apache.ratis.client.RaftClient;
import org.apache.ratis.client.RaftClientConfigKeys;
import org.apache.ratis.conf.Parameters;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.grpc.GrpcConfigKeys;
import org.apache.ratis.grpc.GrpcTlsConfig;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.retry.RetryPolicies;
import org.apache.ratis.server.RaftServerConfigKeys;
import org.apache.ratis.server.RaftServerConfigKeys.Log;
import org.apache.ratis.server.RaftServerConfigKeys.Rpc;
import org.apache.ratis.server.RaftServerConfigKeys.Snapshot;
import org.apache.ratis.util.ExitUtils;
import org.apache.ratis.util.SizeInBytes;
import org.apache.ratis.util.TimeDuration;

/** Every way in which Ratis is set up other than by its defaults, and why. */
public final class RaftSettings {
  /** Room for Ratis's own fields around the largest entry. */
  private static final int BATCH_BYTES = Entry.MAX_BYTES + (64 << 10);

  private static final int MAX_SEGMENT_BYTES = 4 << 20;

  static {
    // Left alone, Ratis would end the JVM when a server fails to start. Loading this class of its
    // also replaces the program's handler of uncaught exceptions.
    Thread.UncaughtExceptionHandler programs = Thread.getDefaultUncaughtExceptionHandler();
    ExitUtils.disableSystemExit();
    Thread.setDefaultUncaughtExceptionHandler(programs);
  }

  private RaftSettings() {}

  public static RaftProperties forServer(Cluster cluster, String node, Path storage) {
    RaftProperties properties = new RaftProperties();
    RaftServerConfigKeys.setStorageDir(properties, List.of(storage.toFile()));
    GrpcConfigKeys.Server.setHost(properties, cluster.interfaceOf(node).getHostAddress());
    GrpcConfigKeys.Server.setPort(properties, Cluster.port(cluster.addressOf(node)));
    GrpcConfigKeys.setMessageSizeMax(properties, SizeInBytes.valueOf(BATCH_BYTES + (1 << 20)));

    // With more messages under way to a follower, each would carry a single entry.
    GrpcConfigKeys.Server.setLeaderOutstandingAppendsMax(properties, 2);
    setTimes(properties);
    setLog(properties, cluster.logBytes());
    return properties;
  }

  private static void setTimes(RaftProperties properties) {
    // Long enough for a pause of the collector, and short enough for two elections in 3 s.
    Rpc.setTimeoutMin(properties, millis(600));
    Rpc.setTimeoutMax(properties, millis(1200));
    Rpc.setFirstElectionTimeoutMin(properties, millis(150));
    Rpc.setFirstElectionTimeoutMax(properties, millis(600));
    RaftServerConfigKeys.LeaderElection.setLeaderStepDownWaitTime(properties, millis(2000));

    // By default a server that has been paused for a minute closes itself.
    RaftServerConfigKeys.setCloseThreshold(properties, TimeDuration.valueOf(3650, TimeUnit.DAYS));

    // A new node is silent while the leader writes an image for it, and while it syncs that.
    RaftServerConfigKeys.setStagingTimeout(properties, millis(120_000));
    GrpcConfigKeys.Server.setInstallSnapshotRequestTimeout(properties, millis(120_000));

    // By default the leader waits 1 ms between messages, and 5 s between calls to a silent node.
    Log.Appender.setWaitTimeMin(properties, TimeDuration.ZERO);
    Log.Appender.setRetryPolicy(properties, "10ms,10, 200ms,2000000000");

    // Copies of a request are recognized when they are applied, so this cache only takes memory.
    RaftServerConfigKeys.RetryCache.setExpiryTime(properties, millis(5000));
  }

  private static void setLog(RaftProperties properties, long logBytes) {
    Log.Appender.setBufferByteLimit(properties, SizeInBytes.valueOf(BATCH_BYTES));
    Log.Appender.setBufferElementLimit(properties, 1024);
    Log.Appender.setSnapshotChunkSizeMax(properties, SizeInBytes.ONE_MB);
    Log.setWriteBufferSize(properties, SizeInBytes.valueOf(BATCH_BYTES + Long.BYTES));
    SizeInBytes segment = SizeInBytes.valueOf(Math.min(MAX_SEGMENT_BYTES, logBytes / 4));
    Log.setSegmentSizeMax(properties, segment);
    Log.setPreallocatedSize(properties, segment);
    Log.setSegmentCacheNumMax(properties, 2);

    // Ratis then turns to the state machine after it has synced the log. SyncedIndex needs that.
    Log.StateMachineData.setSync(properties, false);

    // An entry that records each commit index would double the syncs, and a new leader finds it.
    Log.setLogMetadataEnabled(properties, false);

    // Ratis offers a snapshot after every batch, and Snapshots takes one when the log is long.
    // The log is then cut, even if a node that is down still lacks it.
    Snapshot.setAutoTriggerEnabled(properties, true);
    Snapshot.setAutoTriggerThreshold(properties, 1);
    Log.setPurgeUptoSnapshotIndex(properties, true);
    Log.setPurgeGap(properties, 1);
  }

  public static Parameters parameters(Cluster cluster) {
    Parameters parameters = new Parameters();
    Cluster.Tls tls = cluster.tls();
    if (tls != null) {
      GrpcConfigKeys.TLS.setConf(
          parameters,
          new GrpcTlsConfig(
              tls.key().toFile(), tls.certificate().toFile(), tls.trusted().toFile(), true));
    }
    return parameters;
  }

  /** A client that tries each request once, and gives it half the timeout. */
  public static RaftClient newClient(Cluster cluster, Collection<RaftPeer> peers) {
    RaftProperties properties = new RaftProperties();
    RaftClientConfigKeys.Rpc.setRequestTimeout(
        properties, millis(cluster.timeout().toMillis() / 2));
    return RaftClient.newBuilder()
        .setProperties(properties)
        .setParameters(parameters(cluster))
        .setRaftGroup(RaftGroup.valueOf(cluster.groupId(), peers))
        .setRetryPolicy(RetryPolicies.noRetry())
        .build();
  }

  private static TimeDuration millis(long millis) {
    return TimeDuration.valueOf(millis, TimeUnit.MILLISECONDS);
  }
}
