package io.libxac.bench.cluster;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.replica.Node;
import io.libxac.replica.NodeOptions;
import io.libxac.replica.NodeStatus;
import io.libxac.replica.entries.EntryWriter;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** A node. Each update reads a count in its writer's page, and writes 512 bytes there. */
final class StoreMember implements Member {
  static final int WRITERS = 32;

  private static final int PAGE_BYTES = 4096;
  private static final int VALUE_BYTES = 512;
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  final Node node;
  final MappedFile file;
  private final Store store;

  StoreMember(Path folder, int number, List<Integer> ports) {
    NodeOptions options = NodeOptions.defaults().withTimeout(PATIENCE);
    node = Node.open(folder, Member.name(number), Member.peers(ports), options);
    store = node.store();
    file = store.map(Path.of("counts.db"), WRITERS * PAGE_BYTES);
  }

  /** The size of the entry that one commit makes. */
  static int entryBytes() {
    EntryWriter entry = EntryWriter.commit(1, 1, 1, 0);
    long lines = (1 << (VALUE_BYTES / 64)) - 1;
    entry.touch(1, 0, 1, lines, ByteBuffer.allocate(PAGE_BYTES), 0);
    return entry.finish().remaining();
  }

  @Override
  public boolean leads() {
    node.awaitReady(PATIENCE);
    return node.status().role() == NodeStatus.Role.LEADER;
  }

  @Override
  public void commit(int writer) {
    long at = (long) writer * PAGE_BYTES;
    store.run(
        tx -> {
          Memory memory = tx.memory(file);
          long count = memory.getLong(at) + 1;
          memory.fill(at, VALUE_BYTES, (byte) count);
          memory.putLong(at, count);
        });
  }

  @Override
  public long applied(long expected) {
    return store.read(
        file,
        memory -> {
          long sum = 0;
          for (long writer = 0; writer < WRITERS; writer++) {
            sum += memory.getLong(writer * PAGE_BYTES);
          }
          return sum;
        });
  }
}
