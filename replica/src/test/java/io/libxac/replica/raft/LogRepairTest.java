package io.libxac.replica.raft;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.Consumer;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.proto.RaftProtos.StateMachineLogEntryProto;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftGroupMemberId;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.server.raftlog.segmented.SegmentedRaftLog;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.server.storage.StorageImplUtils;
import org.apache.ratis.thirdparty.com.google.protobuf.ByteString;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Ratis's own log on the files that a kill leaves. When an assertion on Ratis alone fails, that
 * repair is no longer needed.
 */
class LogRepairTest {
  private static final int ENTRY_BYTES = 10_000;

  @TempDir Path group;

  /** Opens the log, appends entries from an index, and returns the last index. */
  private long append(long snapshot, long from, int count) throws Exception {
    try (RaftStorage storage =
        StorageImplUtils.newRaftStorage(
            group.toFile(),
            org.apache.ratis.util.SizeInBytes.ONE_KB,
            Files.exists(group.resolve("current"))
                ? RaftStorage.StartupOption.RECOVER
                : RaftStorage.StartupOption.FORMAT,
            null)) {
      storage.initialize();
      try (SegmentedRaftLog log =
          SegmentedRaftLog.newBuilder()
              .setMemberId(
                  RaftGroupMemberId.valueOf(RaftPeerId.valueOf("a"), RaftGroupId.randomId()))
              .setStateMachine(new org.apache.ratis.statemachine.impl.BaseStateMachine())
              .setStorage(storage)
              .setSnapshotIndexSupplier(() -> snapshot)
              .setProperties(new RaftProperties())
              .build()) {
        log.open(snapshot, entry -> {});
        for (int i = 0; i < count; i++) {
          log.appendEntry(
                  LogEntryProto.newBuilder()
                      .setTerm(1)
                      .setIndex(from + i)
                      .setStateMachineLogEntry(
                          StateMachineLogEntryProto.newBuilder()
                              .setLogData(ByteString.copyFromUtf8("x".repeat(ENTRY_BYTES))))
                      .build())
              .get();
        }
        return log.getNextIndex() - 1;
      }
    }
  }

  /** Three entries, and the zeros that follow them while Ratis runs. */
  private void write(Consumer<byte[]> damage) throws Exception {
    append(-1, 0, 3);
    Path segment = group.resolve("current/log_inprogress_0");
    byte[] bytes = Arrays.copyOf(Files.readAllBytes(segment), 1 << 20);
    damage.accept(bytes);
    Files.write(segment, bytes);
  }

  @Test
  void aTornEntryIsDropped() throws Exception {
    write(bytes -> Arrays.fill(bytes, 6 * 4096, bytes.length, (byte) 0));
    assertThatThrownBy(() -> append(-1, 0, 0))
        .as("Ratis alone")
        .hasStackTraceContaining("Log entry corrupted");
    LogRepair.run(group);
    assertThat(append(-1, 2, 2)).isEqualTo(3);
  }

  /** In the first entry's length, in its bytes, and in the last entry's bytes. */
  @ParameterizedTest
  @ValueSource(ints = {9, 5000, 25_000})
  void otherDamageIsStillRefused(int offset) throws Exception {
    write(bytes -> bytes[offset] ^= (byte) 0x80);
    LogRepair.run(group);
    assertThatThrownBy(() -> append(-1, 0, 0)).isInstanceOf(IOException.class);
  }

  @Test
  void anOpenSegmentBehindASnapshotIsDropped() throws Exception {
    write(bytes -> {});
    Files.createDirectories(group.resolve("sm/1_50_7"));
    assertThatThrownBy(() -> append(50, 51, 1))
        .as("Ratis alone")
        .isInstanceOf(IllegalStateException.class);
    LogRepair.run(group);
    assertThat(append(50, 51, 1)).isEqualTo(51);
  }

  @Test
  void marksThatWereMovedAsideComeBack() throws Exception {
    write(bytes -> {});
    Files.createDirectories(group.resolve("sm/1_1_7"));
    Files.move(group.resolve("sm"), group.resolve("sm.tmp20260101"));
    LogRepair.run(group);
    assertThat(group.resolve("sm/1_1_7")).exists();
    assertThat(append(1, 3, 1)).isEqualTo(3);
  }
}
