package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.btree.CommitQueue;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Threads in two processes enqueue messages, one a transaction, on a {@link CommitQueue} and on a
 * plain queue. Each queue is then drained, and must give every thread's messages in order.
 */
public record Enqueuers(Durability durability, int messages, int repeats) implements Workload {
  public static final String COMMIT_ORDERED = "CommitQueue";
  public static final String PLAIN = "plain queue";
  public static final List<Integer> COUNTS = List.of(2, 4, 8);

  private static final int MESSAGE_BYTES = 64;

  private record Queue(Consumer<byte[]> enqueue, Supplier<byte @Nullable []> poll) {}

  public static String phase(String queue, int enqueuers) {
    return queue + ", " + enqueuers + " enqueuers";
  }

  @Override
  public int processes() {
    return 2;
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.repeat(
        1,
        repeats,
        () -> {
          for (int enqueuers : COUNTS) {
            pass(stage, COMMIT_ORDERED, enqueuers);
            pass(stage, PLAIN, enqueuers);
          }
        });
  }

  private void pass(Stage stage, String kind, int enqueuers) throws Exception {
    Path folder = stage.nextFolder();
    int each = Math.max(1, messages / enqueuers);
    Options options = Options.defaults().withDurability(durability);
    try (Store store = Store.open(folder.resolve("store"), options)) {
      Path file = folder.resolve("queue.db");
      Queue queue =
          kind.equals(PLAIN) ? plain(store, file, each * enqueuers) : commitOrdered(store, file);
      List<Retried> threads = new ArrayList<>();
      for (int enqueuer = stage.process(); enqueuer < enqueuers; enqueuer += processes()) {
        ByteBuffer message = ByteBuffer.allocate(MESSAGE_BYTES).putInt(0, enqueuer);
        threads.add(
            new Retried(
                store, (tx, number) -> queue.enqueue.accept(message.putLong(8, number).array())));
      }
      stage.barrier();
      stage.record(phase(kind, enqueuers), Retried.runAll(Loop.times(each), threads));
      stage.barrier();
      if (stage.leads()) {
        store.run(tx -> drain(queue, enqueuers, each));
      }
    }
  }

  private static void drain(Queue queue, int enqueuers, int each) {
    long[] next = new long[enqueuers];
    for (byte[] bytes = queue.poll.get(); bytes != null; bytes = queue.poll.get()) {
      ByteBuffer message = ByteBuffer.wrap(bytes);
      Check.equal(next[message.getInt(0)]++, message.getLong(8), "number of the next message");
    }
    for (long count : next) {
      Check.equal(each, count, "messages from one enqueuer");
    }
  }

  private static Queue commitOrdered(Store store, Path path) {
    CommitQueue queue = CommitQueue.open(store, path);
    return new Queue(queue::enqueue, queue::poll);
  }

  /** An array of messages, made in advance, after a tail index and a head index. */
  private static Queue plain(Store store, Path path, int capacity) {
    MappedFile file = store.map(path, slot(capacity));
    return new Queue(
        message -> store.run(tx -> append(tx.memory(file), message)),
        () -> store.<byte @Nullable []>update(tx -> poll(tx.memory(file))));
  }

  private static long slot(long index) {
    return (index + 1) * MESSAGE_BYTES;
  }

  private static void append(Memory memory, byte[] message) {
    long tail = memory.getLong(0);
    memory.putBytes(slot(tail), message, 0, MESSAGE_BYTES);
    memory.putLong(0, tail + 1);
  }

  private static byte @Nullable [] poll(Memory memory) {
    long head = memory.getLong(Long.BYTES);
    if (head == memory.getLong(0)) {
      return null;
    }
    byte[] message = new byte[MESSAGE_BYTES];
    memory.getBytes(slot(head), message, 0, MESSAGE_BYTES);
    memory.putLong(Long.BYTES, head + 1);
    return message;
  }
}
