package io.libxac.fuzz;

import io.libxac.Fifo;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.btree.CommitQueue;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;
import java.util.Random;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/** A damaged queue, as a {@link Fifo} in a plain file and as a {@link CommitQueue}. */
final class QueueTarget extends StoreTarget {
  private static final long AT = 4096;
  private static final int[] SIZES = {0, 1, 7, 100, 4084, 9000};
  private static final int OPERATIONS = 30;

  private record Ends(
      Consumer<byte[]> add, Supplier<byte[]> peek, Supplier<byte[]> poll, LongSupplier count) {}

  private final Path plain;

  QueueTarget(Path folder) throws IOException {
    super(folder, "queue");
    plain = folder.resolve("plain");
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    Files.deleteIfExists(plain);
    Files.write(plain, Seed.pick(seeds, input).damaged(input));
    try (PlainFile file = PlainFile.open(plain, 0)) {
      // A queue that starts outside its memory is the caller's mistake.
      if (file.size() >= 2 * AT) {
        Ends ends =
            new Ends(
                message -> Fifo.append(file, AT, message),
                () -> Fifo.peek(file, AT),
                () -> Fifo.poll(file, AT),
                () -> Fifo.count(file, AT));
        use(new Trial(file), ends, () -> Fifo.verify(file, AT), Seed.variant(input));
      } else {
        useShortened();
      }
    }
    return super.run(input);
  }

  /** A file in a store cannot shrink, so this one needs a store of its own. */
  private void useShortened() throws IOException {
    Path folder = plain.resolveSibling("shortened");
    try (Store own = Store.open(folder);
        PlainFile file = PlainFile.open(plain, 0)) {
      use(own, new Trial(file), plain, 0);
    } finally {
      FolderTrees.delete(folder);
    }
  }

  @Override
  boolean use(Trial trial, Path file, int variant) {
    return use(store, trial, file, variant);
  }

  private static boolean use(Store store, Trial trial, Path file, int variant) {
    if (!trial.step(() -> CommitQueue.open(store, file))) {
      return false;
    }
    CommitQueue queue = CommitQueue.open(store, file);
    Consumer<byte[]> add =
        message ->
            store.run(
                tx -> {
                  queue.enqueue(message);
                  queue.peek(); // Appends now, and not at a commit that never comes.
                });
    return use(trial, new Ends(add, queue::peek, queue::poll, queue::size), queue::verify, variant);
  }

  private static boolean use(Trial trial, Ends ends, Runnable verifier, int variant) {
    trial.verify(verifier);
    long[] older = {0};
    trial.step(() -> older[0] = ends.count().getAsLong());
    Trial.require(older[0] >= 0, "the count is negative");
    Queue<byte[]> added = new ArrayDeque<>();
    Random random = new Random(variant * 0x9E3779B97F4A7C15L);
    Runnable take =
        () -> {
          byte[] first = ends.peek().get();
          trial.expect(Arrays.equals(ends.poll().get(), first), "peek and poll differ");
          trial.expect(
              older[0]-- > 0 ? first != null : Arrays.equals(first, added.poll()),
              "a message is lost or changed");
        };
    for (int i = 0; i < OPERATIONS; i++) {
      byte[] message = new byte[SIZES[random.nextInt(SIZES.length)]];
      Arrays.fill(message, (byte) i);
      if (random.nextInt(4) <= variant % 3) {
        added.add(message);
        trial.step(() -> ends.add().accept(message));
      } else {
        trial.step(take);
      }
    }
    if (trial.isSound()) {
      trial.step(verifier);
    }
    // A program that drains the queue must come to its end.
    for (int left = 100_000; trial.step(take); left--) {
      Trial.require(left > 0, "the queue never runs empty");
      boolean[] empty = {true};
      trial.step(() -> empty[0] = ends.peek().get() == null);
      if (empty[0]) {
        break;
      }
    }
    trial.expect(added.isEmpty(), "messages are lost");
    return trial.finish(verifier);
  }
}
