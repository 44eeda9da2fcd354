package io.libxac.replica;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a node knows of itself and its cluster. A node that is cut off knows only what it last
 * heard.
 *
 * @param leader the leader's name, or null if the node knows of none
 * @param term the number of the latest election
 * @param timestamp the newest commit that the node has applied
 * @param lag how many entries of the log are known to be committed, and are not yet applied here
 * @param members all the nodes of the cluster, by name
 */
public record NodeStatus(
    String name,
    Role role,
    @Nullable String leader,
    long term,
    long timestamp,
    long lag,
    List<Member> members) {

  /** Copies the list. */
  public NodeStatus {
    members = List.copyOf(members);
  }

  /** What a node is doing. */
  public enum Role {
    /** It orders the commits. */
    LEADER,
    /** It applies the leader's log, or waits to hear from a leader. */
    FOLLOWER,
    /** It has heard from no leader, and is asking for votes. */
    CANDIDATE,
    /** It takes no part: it has been closed or removed, or its disk has failed it. */
    STOPPED
  }

  /**
   * One node of the cluster.
   *
   * @param lag how many committed entries it had not yet received when it last reported
   */
  public record Member(String name, String address, long lag) {}
}
