package io.libxac.replica.raft;

import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.apache.ratis.protocol.ClientId;
import org.jspecify.annotations.Nullable;

/** The appenders that this node has as a leader. Those of a past term have stopped running. */
final class Followers {
  private static final long UP_MILLIS = 1000;
  private static final long STUCK_MILLIS = 2000;
  private static final int MAX_DOUBLINGS = 5;

  /** By the {@linkplain Sender#tagOf tag} of the follower's name. */
  private final Map<Long, PromptAppender> appenders = new ConcurrentHashMap<>();

  private final Map<Long, Integer> stuckInARow = new ConcurrentHashMap<>();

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

  long countAnswering(long withinMillis) {
    return running().filter(appender -> appender.silentMillis() < withinMillis).count();
  }

  /** The follower that is up and has the most of the log, or null if none is up. */
  @Nullable PromptAppender mostAdvanced() {
    return running()
        .filter(appender -> appender.silentMillis() < UP_MILLIS && !appender.wantsImage())
        .max(Comparator.comparingLong(appender -> appender.getFollower().getMatchIndex()))
        .orElse(null);
  }

  @Nullable PromptAppender sendingImage() {
    return running().filter(appender -> appender.imageBytes() > 0).findAny().orElse(null);
  }

  /**
   * Ratis 3.3.0 waits for a permit before it sends each piece of a snapshot, and a broken stream
   * never returns its permits. So an appender whose transfer has stopped is replaced. The next gets
   * twice as long, in case the network is only slow.
   */
  void restartStuckSenders() {
    for (PromptAppender appender : running().toList()) {
      long tag = Sender.tagOf(appender.getFollowerId());
      int restarts = stuckInARow.getOrDefault(tag, 0);
      if (appender.stuckMillis() > STUCK_MILLIS << Math.min(restarts, MAX_DOUBLINGS)) {
        stuckInARow.put(tag, restarts + 1);
        appender.getLeaderState().restart(appender);
      } else if (!appender.wantsImage()
          && appender.getFollower().getMatchIndex() > 0
          && appender.silentMillis() < UP_MILLIS) {
        stuckInARow.remove(tag);
      }
    }
  }
}
