package io.libxac.replica.raft;

import java.util.Collection;
import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.RaftPeerId;
import org.jspecify.annotations.Nullable;

/** The appenders that this node has as a leader. Those of a past term have stopped running. */
final class Followers {
  private static final long UP_MILLIS = 1000;

  /** By the {@linkplain Sender#tagOf tag} of the follower's name. */
  private final Map<Long, PromptAppender> appenders = new ConcurrentHashMap<>();

  void add(PromptAppender appender) {
    appenders.put(Sender.tagOf(appender.getFollowerId()), appender);
  }

  /** Tells the sender of an entry, if it is a follower, that the entry is committed. */
  void announce(ClientId sender, long index) {
    PromptAppender appender = appenders.get(Sender.tagOf(sender));
    if (appender != null) {
      appender.announce(index);
    }
  }

  boolean anyWantsImage() {
    return appenders.values().stream().anyMatch(PromptAppender::wantsImage);
  }

  boolean anyIsCatchingUpTo(long index) {
    return appenders.values().stream().anyMatch(appender -> appender.isCatchingUpTo(index));
  }

  private Stream<PromptAppender> running() {
    return appenders.values().stream().filter(PromptAppender::isRunning);
  }

  long countAnswering(Collection<RaftPeerId> among, long withinMillis) {
    return running()
        .filter(appender -> among.contains(appender.getFollowerId()))
        .filter(appender -> appender.silentMillis() < withinMillis)
        .count();
  }

  /** The follower that is up and has the most of the log, or null if none is up. */
  @Nullable PromptAppender mostAdvanced() {
    return running()
        .filter(appender -> appender.silentMillis() < UP_MILLIS && !appender.wantsImage())
        .filter(
            appender -> !appender.getLeaderState().isFollowerBootstrapping(appender.getFollower()))
        .max(Comparator.comparingLong(appender -> appender.getFollower().getMatchIndex()))
        .orElse(null);
  }

  @Nullable ImageSending sendingImage() {
    return running()
        .map(appender -> appender.sending)
        .filter(sending -> sending.totalBytes() > 0)
        .findAny()
        .orElse(null);
  }

  void giveUpStuckImages() {
    running().forEach(PromptAppender::giveUpImageIfStuck);
  }
}
