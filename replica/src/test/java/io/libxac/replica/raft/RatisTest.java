package io.libxac.replica.raft;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.grpc.GrpcConfigKeys;
import org.apache.ratis.proto.RaftProtos.AppendEntriesReplyProto;
import org.apache.ratis.proto.RaftProtos.AppendEntriesRequestProto;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.proto.RaftProtos.RaftGroupIdProto;
import org.apache.ratis.proto.RaftProtos.RaftRpcRequestProto;
import org.apache.ratis.proto.RaftProtos.StateMachineLogEntryProto;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.protocol.SetConfigurationRequest;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.RaftServerConfigKeys;
import org.apache.ratis.server.protocol.TermIndex;
import org.apache.ratis.server.storage.FileInfo;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.SnapshotInfo;
import org.apache.ratis.statemachine.impl.BaseStateMachine;
import org.apache.ratis.statemachine.impl.SingleFileSnapshotInfo;
import org.apache.ratis.util.SizeInBytes;
import org.apache.ratis.util.TimeDuration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/**
 * What bare Ratis servers do that other classes have to work round. When an assertion on Ratis
 * alone fails, the class that it names is no longer needed.
 */
@Timeout(90)
class RatisTest {
  private static final RaftGroupId GROUP = RaftGroupId.randomId();

  @TempDir Path root;

  private static RaftPeer peer(String name, int port) {
    return RaftPeer.newBuilder().setId(name).setAddress("127.0.0.1:" + port).build();
  }

  /** It listens on a free port. A server that is given no members waits to be added. */
  private RaftServer start(String name, BaseStateMachine machine, RaftPeer... members)
      throws IOException {
    RaftProperties properties = new RaftProperties();
    RaftServerConfigKeys.setStorageDir(properties, List.of(root.resolve(name).toFile()));
    RaftServerConfigKeys.Log.Appender.setSnapshotChunkSizeMax(properties, SizeInBytes.ONE_KB);
    RaftServerConfigKeys.setStagingTimeout(properties, TimeDuration.ONE_MINUTE);
    GrpcConfigKeys.Server.setHost(properties, "127.0.0.1");
    RaftServer server =
        RaftServer.newBuilder()
            .setServerId(RaftPeerId.valueOf(name))
            .setGroup(RaftGroup.valueOf(GROUP, members))
            .setOption(RaftStorage.StartupOption.RECOVER)
            .setStateMachine(machine)
            .setProperties(properties)
            .build();
    server.start();
    return server;
  }

  private static AppendEntriesRequestProto entries(int count) {
    AppendEntriesRequestProto.Builder request =
        AppendEntriesRequestProto.newBuilder()
            .setLeaderTerm(1)
            .setLeaderCommit(-1)
            .setInitializing(true)
            .setServerRequest(
                RaftRpcRequestProto.newBuilder()
                    .setRequestorId(RaftPeerId.valueOf("leader").toByteString())
                    .setRaftGroupId(RaftGroupIdProto.newBuilder().setId(GROUP.toByteString())));
    for (int index = 0; index < count; index++) {
      request.addEntries(
          LogEntryProto.newBuilder()
              .setTerm(1)
              .setIndex(index)
              .setStateMachineLogEntry(
                  StateMachineLogEntryProto.newBuilder()
                      .setClientId(ClientId.randomId().toByteString())));
    }
    return request.build();
  }

  private interface Way {
    CompletableFuture<AppendEntriesReplyProto> append(
        RaftServer server, AppendEntriesRequestProto request) throws IOException;
  }

  /** Sends one entry, and three while that is being synced. Returns how many the log then has. */
  private long entriesKeptOfThreeAcknowledged(String name, Way way) throws Exception {
    CompletableFuture<Void> disk = new CompletableFuture<>();
    BaseStateMachine slow =
        new BaseStateMachine() {
          @Override
          public CompletableFuture<Void> flush(long index) {
            return disk;
          }
        };
    try (RaftServer server = start(name, slow)) {
      CompletableFuture<AppendEntriesReplyProto> first = way.append(server, entries(1));
      disk.completeOnTimeout(null, 500, TimeUnit.MILLISECONDS);
      assertThat(way.append(server, entries(3)).get().getMatchIndex()).isEqualTo(2);
      assertThat(first.get().getMatchIndex()).isZero();
      return server.getDivision(GROUP).getRaftLog().getNextIndex();
    }
  }

  @Test
  void aFollowerAcknowledgesEntriesThatItHasNotWritten() throws Exception {
    assertThat(entriesKeptOfThreeAcknowledged("bare", RaftServer::appendEntriesAsync))
        .as("Ratis alone, without AppendGate")
        .isOne();
    assertThat(entriesKeptOfThreeAcknowledged("gated", new AppendGate()::append)).isEqualTo(3);
  }

  @Test
  void everyClassThatIsLoadedAheadExists() {
    assertThat(LeaderClasses.load()).isEqualTo(LeaderClasses.NAMES.size());
  }

  private static boolean waitsForAPermit() {
    return Thread.getAllStackTraces().entrySet().stream()
        .filter(thread -> thread.getKey().getName().startsWith("sender@"))
        .flatMap(thread -> Arrays.stream(thread.getValue()))
        .anyMatch(frame -> frame.toString().contains("StreamObserverWithTimeout.acquire"));
  }

  @Test
  void aLeaderGoesOnWaitingForABrokenStream() throws Exception {
    SnapshotInfo[] snapshot = {null};
    BaseStateMachine sending =
        new BaseStateMachine() {
          @Override
          public SnapshotInfo getLatestSnapshot() {
            return snapshot[0];
          }
        };
    CountDownLatch broken = new CountDownLatch(1);
    BaseStateMachine failing =
        new BaseStateMachine() {
          @Override
          public SnapshotInfo getLatestSnapshot() {
            if (Arrays.toString(new Throwable().getStackTrace()).contains("appendSnapshot")) {
              broken.countDown();
              throw new IllegalStateException("the test breaks the stream");
            }
            return null;
          }
        };
    RaftPeer self = peer("sender", 0);
    try (RaftServer receiver = start("receiver", failing);
        RaftServer sender = start("sender", sending, self)) {
      while (!sender.getDivision(GROUP).getInfo().isLeaderReady()) {
        Thread.sleep(10);
      }
      Path file = root.resolve("sender").resolve(GROUP.getUuid() + "/sm/image");
      Files.write(file, new byte[64 << 10]);
      snapshot[0] = new SingleFileSnapshotInfo(new FileInfo(file, null), TermIndex.valueOf(1, 0));
      RaftPeer added = peer("receiver", receiver.getServerRpc().getInetSocketAddress().getPort());
      sender.setConfigurationAsync(
          new SetConfigurationRequest(
              ClientId.randomId(), self.getId(), GROUP, 1, List.of(self, added)));
      broken.await();
      for (int look = 0; look < 1000 && !waitsForAPermit(); look++) {
        Thread.sleep(10);
      }
      for (int look = 0; look < 10; look++, Thread.sleep(100)) {
        assertThat(waitsForAPermit()).as("Ratis alone, without ImageSending").isTrue();
      }
    }
  }
}
