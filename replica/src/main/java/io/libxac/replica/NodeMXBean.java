package io.libxac.replica;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The attributes of the bean that {@link Node#registerMBean} makes. {@link NodeStatus} describes
 * them.
 */
public interface NodeMXBean {
  /** Whether it has no trouble. */
  boolean isHealthy();

  /** Why it has stopped or is not making progress, or null. */
  @Nullable String getTrouble();

  /** What it is doing. */
  NodeStatus.Role getRole();

  /** The leader's name, or null. */
  @Nullable String getLeader();

  /** The time since it last heard from a leader. */
  long getLeaderSilentMillis();

  /** How many committed entries it has not yet applied. */
  long getLag();

  /** Each member's lag in entries, by name. */
  Map<String, Long> getLags();

  /** How much of a snapshot it has sent or received. */
  long getSnapshotBytes();

  /** The size of that snapshot. */
  long getSnapshotTotalBytes();
}
