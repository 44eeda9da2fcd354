package io.libxac.replica.raft;

import java.util.UUID;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.RaftPeerId;

/**
 * What a node says of itself in the client id of its messages, which Ratis keeps in the log. The
 * first half comes from its name, and the second is its {@linkplain
 * io.libxac.replica.state.Timeline#origin origin}.
 */
final class Sender {
  /** The version of a UUID that was made from a name. Ratis's own clients have random ones. */
  private static final int FROM_A_NAME = 3;

  private Sender() {}

  static ClientId idOf(long tag, long origin) {
    return ClientId.valueOf(new UUID(tag, origin));
  }

  static long tagOf(RaftPeerId node) {
    return UUID.nameUUIDFromBytes(node.toByteString().toByteArray()).getMostSignificantBits();
  }

  static long tagOf(ClientId sender) {
    return sender.getUuid().getMostSignificantBits();
  }

  /** Whether the sender has applied a first commit, and it is not this one. */
  static boolean hasOtherOrigin(ClientId sender, long origin) {
    UUID id = sender.getUuid();
    long senders = id.version() == FROM_A_NAME ? id.getLeastSignificantBits() : 0;
    return senders != 0 && senders != origin;
  }
}
