package io.libxac.replica.raft;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.ratis.protocol.ClientId;

/** The appenders that this node has as a leader. Those of a past term have stopped running. */
final class Followers {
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
}
