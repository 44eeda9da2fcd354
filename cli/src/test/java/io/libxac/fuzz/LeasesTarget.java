package io.libxac.fuzz;

import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.btree.FileKind;
import io.libxac.btree.queue.Delivery;
import io.libxac.btree.queue.Messages;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * A damaged queue that has leases. One that verifies must give up as many messages as it counts.
 */
final class LeasesTarget implements Target {
  private static final int[] SIZES = {0, 8, 128, 129, 400, 5000};
  private static final int OPERATIONS = 60;
  private static final int CELL_BYTES = 256;

  private final Path path;
  private final List<Seed> seeds = new ArrayList<>();

  /** The seeds are made here, with a clock that counts steps, and are the same every time. */
  LeasesTarget(Path folder) throws IOException {
    path = folder.resolve("leases");
    for (int operations : new int[] {25, 500}) {
      Files.deleteIfExists(path);
      try (PlainFile file = PlainFile.open(path, Messages.MIN_FILE_BYTES)) {
        file.putBytes(0, "XACQUEUE".getBytes(StandardCharsets.US_ASCII), 0, 8);
        file.putInt(8, 1);
        Trial trial = new Trial(file);
        trial.verify(() -> FileKind.QUEUE.verify(file));
        use(trial, file, new Random(operations), operations);
        Trial.require(file.getInt(8) == Messages.FORMAT_VERSION, "the seed has no leases");
      }
      byte[] bytes = Files.readAllBytes(path);
      int[] cellsInUse =
          IntStream.iterate(0, at -> at < bytes.length, at -> at + CELL_BYTES)
              .filter(at -> Seed.wrap(bytes).getLong(at) != 0)
              .toArray();
      seeds.add(new Seed(bytes, cellsInUse));
    }
  }

  @Override
  public List<byte[]> validInputs() {
    return Seed.unedited(seeds.size());
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    Files.delete(path);
    Files.write(path, Seed.pick(seeds, input).damaged(input));
    try (PlainFile file = PlainFile.open(path, 0)) {
      Trial trial = new Trial(file);
      Runnable verifier = () -> FileKind.QUEUE.verify(file);
      trial.verify(verifier);
      long[] count = {0};
      step(trial, file, queue -> count[0] = queue.count());
      count[0] += use(trial, file, new Random(Seed.variant(input)), OPERATIONS);
      trial.step(verifier);
      boolean[] more = {true};
      for (int left = 100_000; more[0]; left--) {
        Trial.require(left > 0, "the queue never runs empty");
        more[0] = false;
        step(trial, file, queue -> more[0] = queue.poll(Messages.NEVER) != null);
        count[0] -= more[0] ? 1 : 0;
      }
      trial.expect(count[0] == 0, "messages are lost or repeated");
      return trial.finish(verifier);
    }
  }

  /** Returns the change in the number of messages. */
  private static int use(Trial trial, Memory file, Random random, int operations) {
    List<Delivery> held = new ArrayList<>();
    int[] change = {0};
    for (int i = 0; i < operations; i++) {
      long now = i;
      long due = now + 1 + random.nextInt(400);
      int choice = random.nextInt(10);
      if (choice < 4) {
        byte[] message = new byte[SIZES[random.nextInt(SIZES.length)]];
        step(trial, file, queue -> change[0] += queue.append(message) ? 1 : 0);
      } else if (choice < 8 || held.isEmpty()) {
        step(
            trial,
            file,
            queue -> {
              byte[] first = queue.peek(now);
              trial.expect(first == null || queue.nextDue() <= now, "a sleeper would not wake");
              Delivery delivery = queue.lease(now, due);
              byte[] leased = delivery == null ? null : delivery.message;
              trial.expect(Arrays.equals(first, leased), "peek and lease differ");
              if (delivery != null) {
                held.add(delivery);
              }
            });
      } else {
        Delivery delivery = held.remove(random.nextInt(held.size()));
        if (choice == 8) {
          step(trial, file, queue -> queue.giveBack(delivery, due));
        } else {
          trial.step(() -> change[0] -= delivery.acknowledge(file) ? 1 : 0);
        }
      }
    }
    return change[0];
  }

  private static void step(Trial trial, Memory file, Consumer<Messages> operation) {
    trial.step(
        () ->
            Messages.in(
                file,
                queue -> {
                  operation.accept(queue);
                  return true;
                }));
  }
}
