package io.libxac.replica.raft;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.proto.RaftProtos.StateMachineLogEntryProto;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftGroupMemberId;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.server.RaftServerConfigKeys;
import org.apache.ratis.server.raftlog.segmented.SegmentedRaftLog;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.server.storage.StorageImplUtils;
import org.apache.ratis.statemachine.impl.BaseStateMachine;
import org.apache.ratis.thirdparty.com.google.protobuf.ByteString;
import org.apache.ratis.util.SizeInBytes;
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

  /** What Ratis wrote for the first test. It takes a second to close a log. */
  private static final Map<Path, byte[]> WRITTEN = new HashMap<>();

  @TempDir Path group;

  private final SyncedIndex synced = new SyncedIndex();

  private interface Use {
    void of(SegmentedRaftLog log) throws Exception;
  }

  /** Opens the log, uses it, and returns its last index. */
  private long open(long snapshot, Use use) throws Exception {
    RaftProperties properties = new RaftProperties();
    RaftServerConfigKeys.Log.setPurgeGap(properties, 1);
    RaftServerConfigKeys.Log.StateMachineData.setSync(properties, false);
    BaseStateMachine machine =
        new BaseStateMachine() {
          @Override
          public CompletableFuture<Void> flush(long index) {
            return synced.beforeSync(index);
          }

          @Override
          public CompletableFuture<Void> truncate(long index) {
            return synced.beforeTruncation(index);
          }
        };
    try (RaftStorage storage =
        StorageImplUtils.newRaftStorage(
            group.toFile(),
            SizeInBytes.ONE_KB,
            Files.exists(group.resolve("current"))
                ? RaftStorage.StartupOption.RECOVER
                : RaftStorage.StartupOption.FORMAT,
            null)) {
      storage.initialize();
      try (SegmentedRaftLog log =
          SegmentedRaftLog.newBuilder()
              .setMemberId(
                  RaftGroupMemberId.valueOf(RaftPeerId.valueOf("a"), RaftGroupId.randomId()))
              .setStateMachine(machine)
              .setStorage(storage)
              .setSnapshotIndexSupplier(() -> snapshot)
              .setProperties(properties)
              .build()) {
        log.open(snapshot, entry -> {});
        use.of(log);
        return log.getNextIndex() - 1;
      }
    }
  }

  private static void append(SegmentedRaftLog log, long term, long index) throws Exception {
    log.appendEntry(
            LogEntryProto.newBuilder()
                .setTerm(term)
                .setIndex(index)
                .setStateMachineLogEntry(
                    StateMachineLogEntryProto.newBuilder()
                        .setLogData(ByteString.copyFromUtf8("x".repeat(ENTRY_BYTES))))
                .build())
        .get();
  }

  private long append(long snapshot, long from, int count) throws Exception {
    return open(
        snapshot,
        log -> {
          for (int i = 0; i < count; i++) {
            append(log, 1, from + i);
          }
        });
  }

  private Path segment() {
    return group.resolve("current/log_inprogress_0");
  }

  /** Entries 0 to 2, and the zeros that follow them while Ratis runs. */
  private void write(Consumer<byte[]> damage) throws Exception {
    if (WRITTEN.isEmpty()) {
      append(-1, 0, 3);
      for (Path file : NodeFolder.list(group.resolve("current"))) {
        WRITTEN.put(group.relativize(file), Files.readAllBytes(file));
      }
    }
    Files.createDirectories(group.resolve("current"));
    for (Map.Entry<Path, byte[]> file : WRITTEN.entrySet()) {
      Files.write(group.resolve(file.getKey()), file.getValue());
    }
    byte[] bytes = Arrays.copyOf(Files.readAllBytes(segment()), 1 << 20);
    damage.accept(bytes);
    Files.write(segment(), bytes);
  }

  private void recordSynced(long index) throws IOException {
    synced.open(group, index);
    synced.close();
  }

  private void assertRefusedUnchanged() throws IOException {
    byte[] before = Files.readAllBytes(segment());
    assertThatThrownBy(() -> LogRepair.run(group))
        .isInstanceOf(LogRepair.Damage.class)
        .hasMessageContaining("log_inprogress_0");
    assertThat(segment()).hasBinaryContent(before);
  }

  /** Release 0.2.0 kept no record. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aTornEntryIsDropped(boolean recorded) throws Exception {
    write(bytes -> Arrays.fill(bytes, 6 * 4096, bytes.length, (byte) 0));
    if (recorded) {
      recordSynced(1);
    }
    assertThatThrownBy(() -> append(-1, 0, 0))
        .as("Ratis alone")
        .hasStackTraceContaining("Log entry corrupted");
    assertThat(LogRepair.run(group)).isOne();
    assertThat(append(-1, 2, 2)).isEqualTo(3);
  }

  /** The sector is inside entry 1, or holds its start. Entry 2 did reach the disk. */
  @ParameterizedTest
  @ValueSource(ints = {24, 19})
  void entriesThatAPowerCutLeftWithAGapAreDropped(int sector) throws Exception {
    write(
        bytes -> {
          int second = new Segment(Arrays.copyOf(bytes, 3 * ENTRY_BYTES / 2)).wholeBytes;
          Arrays.fill(bytes, Math.max(second, 512 * sector), 512 * (sector + 1), (byte) 0);
        });
    assertThatThrownBy(() -> append(-1, 0, 0)).as("Ratis alone").isInstanceOf(IOException.class);
    assertRefusedUnchanged();
    recordSynced(1);
    assertRefusedUnchanged();
    recordSynced(0);
    assertThat(LogRepair.run(group)).isZero();
    assertThat(append(-1, 1, 1)).isOne();
  }

  /** From the header on, from inside the first entry, and from inside the last. */
  @ParameterizedTest
  @ValueSource(ints = {0, 8, 4096, 6 * 4096})
  void syncedEntriesThatHaveTurnedToZerosAreRefused(int from) throws Exception {
    write(bytes -> Arrays.fill(bytes, from, bytes.length, (byte) 0));
    recordSynced(2);
    assertRefusedUnchanged();
  }

  @Test
  void aLogThatHasLostItsStartIsRefused() throws Exception {
    write(bytes -> {});
    Files.move(segment(), group.resolve("current/log_inprogress_5"));
    assertThatThrownBy(() -> LogRepair.run(group))
        .hasMessageContaining("entry 0 of its log is missing");
  }

  @Test
  void aLogThatHasLostItsEndIsRefused() throws Exception {
    write(bytes -> {});
    recordSynced(2);
    Files.write(segment(), Arrays.copyOf(Files.readAllBytes(segment()), 25_000));
    assertRefusedUnchanged();
    assertThat(append(-1, 0, 0)).as("Ratis alone").isOne();
    Files.delete(segment());
    assertThatThrownBy(() -> LogRepair.run(group))
        .hasMessageContaining("entry 0 is damaged or missing");
  }

  /** In the first entry's length, in its bytes, and in the last entry's bytes. */
  @ParameterizedTest
  @ValueSource(ints = {9, 5000, 25_000})
  void otherDamageIsRefusedWhateverTheRecordSays(int offset) throws Exception {
    write(bytes -> bytes[offset] ^= (byte) 0x80);
    assertRefusedUnchanged();
    recordSynced(2);
    assertRefusedUnchanged();
    recordSynced(-1);
    assertRefusedUnchanged();
  }

  @Test
  void theRecordHasEachEntryBeforeItIsAcknowledgedAndNoneThatIsTruncated() throws Exception {
    open(
        -1,
        log -> {
          synced.open(group, -1);
          for (int index = 0; index < 5; index++) {
            append(log, 1, index);
            assertThat(SyncedIndex.readIn(group)).hasValue(index);
          }
          log.truncate(2).get();
          assertThat(SyncedIndex.readIn(group)).hasValue(1);
          append(log, 2, 2);
          assertThat(SyncedIndex.readIn(group)).hasValue(2);
          synced.close();
        });
    assertThat(LogRepair.run(group)).isEqualTo(2);
  }

  @Test
  void theRecordStaysBelowATruncationThatIsWaiting() throws Exception {
    try (synced) {
      synced.open(group, 9);
      CompletableFuture<Void> sync = synced.beforeSync(12);
      assertThat(SyncedIndex.readIn(group)).as("before the sync has ended").hasValue(9);
      CompletableFuture<Void> truncation = synced.beforeTruncation(8);
      sync.get();
      truncation.get();
      assertThat(SyncedIndex.readIn(group)).hasValue(7);
    }
  }

  @Test
  void aClosedSegmentThatWasShortenedGetsItsName() throws Exception {
    write(bytes -> {});
    recordSynced(2);
    Files.move(segment(), group.resolve("current/log_0-5"));
    open(-1, log -> log.purge(2).exceptionally(failure -> 0L).get());
    assertThat(group.resolve("current/log_0-5")).as("never purged by Ratis alone").exists();
    assertThat(LogRepair.run(group)).isEqualTo(2);
    assertThat(group.resolve("current/log_0-2")).exists();
    assertThat(append(-1, 3, 1)).isEqualTo(3);
  }

  @Test
  void anOpenSegmentBehindASnapshotIsDropped() throws Exception {
    write(bytes -> {});
    recordSynced(2);
    Files.createDirectories(group.resolve("sm/1_50_7"));
    assertThatThrownBy(() -> append(50, 51, 1))
        .as("Ratis alone")
        .isInstanceOf(IllegalStateException.class);
    assertThat(LogRepair.run(group)).isEqualTo(50);
    assertThat(append(50, 51, 1)).isEqualTo(51);
  }

  @Test
  void marksThatWereMovedAsideComeBack() throws Exception {
    write(bytes -> {});
    Files.createDirectories(group.resolve("sm/1_1_7"));
    Files.move(group.resolve("sm"), group.resolve("sm.tmp20260101"));
    append(-1, 0, 0);
    assertThat(group.resolve("sm/1_1_7")).as("with Ratis alone").doesNotExist();
    LogRepair.run(group);
    assertThat(group.resolve("sm/1_1_7")).exists();
    assertThat(append(1, 3, 1)).isEqualTo(3);
  }
}
