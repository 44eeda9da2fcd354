package io.libxac.replica;

import java.util.AbstractList;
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
    members = members instanceof Members ? members : List.copyOf(members);
  }

  /**
   * Whether the node is making progress. A status that no node made has the trouble "its health is
   * not known".
   */
  public Health health() {
    return members instanceof Members known
        ? known.health
        : new Health("its health is not known", 0, 0, 0);
  }

  /** The same status with a health. */
  public NodeStatus with(Health health) {
    return new NodeStatus(name, role, leader, term, timestamp, lag, new Members(members, health));
  }

  @Override
  public String toString() {
    return "NodeStatus[name=%s, role=%s, leader=%s, term=%d, timestamp=%d, lag=%d, members=%s, health=%s]"
        .formatted(name, role, leader, term, timestamp, lag, members, health());
  }

  /**
   * Whether a node is making progress.
   *
   * @param trouble why it has stopped or is not making progress, or null if it is healthy
   * @param leaderSilentMillis the time since it last heard from a leader, or was one
   * @param snapshotBytes how much of a snapshot it has sent to a follower or has received, or 0
   * @param snapshotTotalBytes the size of that snapshot, or 0
   */
  public record Health(
      @Nullable String trouble,
      long leaderSilentMillis,
      long snapshotBytes,
      long snapshotTotalBytes) {}

  /**
   * The health travels with the list, since a new component would break the record patterns of
   * existing programs.
   */
  private static final class Members extends AbstractList<Member> {
    final List<Member> all;
    final Health health;

    Members(List<Member> all, Health health) {
      this.all = List.copyOf(all);
      this.health = health;
    }

    @Override
    public Member get(int index) {
      return all.get(index);
    }

    @Override
    public int size() {
      return all.size();
    }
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
   * @param lag how many committed entries it did not yet have, or know to be committed, when it
   *     last reported. Only its own status shows whether it is applying them
   */
  public record Member(String name, String address, long lag) {}
}
