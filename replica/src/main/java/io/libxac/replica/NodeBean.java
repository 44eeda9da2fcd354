package io.libxac.replica;

import java.lang.management.ManagementFactory;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import javax.management.JMException;
import javax.management.ObjectName;
import org.jspecify.annotations.Nullable;

/** A node's status as a platform bean. */
record NodeBean(Supplier<NodeStatus> status) implements NodeMXBean {
  /** Returns what unregisters it. */
  static AutoCloseable register(String name, Supplier<NodeStatus> status) {
    try {
      ObjectName full = new ObjectName("io.libxac:type=Node,name=" + ObjectName.quote(name));
      ManagementFactory.getPlatformMBeanServer().registerMBean(new NodeBean(status), full);
      return () -> ManagementFactory.getPlatformMBeanServer().unregisterMBean(full);
    } catch (JMException e) {
      throw new IllegalArgumentException("cannot register a node's bean as " + name + ": " + e, e);
    }
  }

  @Override
  public boolean isHealthy() {
    return getTrouble() == null;
  }

  @Override
  public @Nullable String getTrouble() {
    return status.get().health().trouble();
  }

  @Override
  public NodeStatus.Role getRole() {
    return status.get().role();
  }

  @Override
  public @Nullable String getLeader() {
    return status.get().leader();
  }

  @Override
  public long getLeaderSilentMillis() {
    return status.get().health().leaderSilentMillis();
  }

  @Override
  public long getLag() {
    return status.get().lag();
  }

  @Override
  public Map<String, Long> getLags() {
    return status.get().members().stream()
        .collect(Collectors.toMap(NodeStatus.Member::name, NodeStatus.Member::lag));
  }

  @Override
  public long getSnapshotBytes() {
    return status.get().health().snapshotBytes();
  }

  @Override
  public long getSnapshotTotalBytes() {
    return status.get().health().snapshotTotalBytes();
  }
}
