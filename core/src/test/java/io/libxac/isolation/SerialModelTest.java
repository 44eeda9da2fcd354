package io.libxac.isolation;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.Fifo;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Status;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.WindowMode;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Seeded interleavings of every kind of step, from two Store objects, against the model. */
class SerialModelTest extends StoreFixture {
  private static final int FILES = 2;
  private static final int FIRST_SIZE = 12 * PAGE + 100;

  private final Store[] stores = new Store[2];
  private final MappedFile[][] files = new MappedFile[2][FILES + 1];
  private final List<Live> live = new ArrayList<>();
  private final List<List<Shared<Mirror>>> structures = new ArrayList<>();
  private int sharedCalls;
  private Random random;
  private SerialModel model;
  private long lastTimestamp;
  private int aborts;

  /** In a quiet stretch transactions seldom overlap, so windows get warm and pages hot. */
  private boolean quiet;

  /**
   * Caches its whole file, so that it gives wrong answers unless it is built again when it has to
   * be.
   */
  private static final class Mirror {
    final Region region;
    final boolean mapped;
    final ByteBuffer cache;

    Mirror(Region region, boolean mapped) throws IOException {
      this.region = region;
      this.mapped = mapped;
      cache = ByteBuffer.allocate((int) region.size()).order(ByteOrder.LITTLE_ENDIAN);
      if (mapped) {
        cache.put(region.buffer());
      } else {
        region.channel().read(cache, 0);
      }
    }

    void put(int offset, long value) throws IOException {
      cache.putLong(offset, value);
      if (mapped) {
        region.buffer().order(ByteOrder.LITTLE_ENDIAN).putLong(offset, value);
      } else {
        region.channel().write(cache.slice(offset, 8), offset);
      }
    }
  }

  private final class Live {
    final int process = quiet && random.nextInt(8) > 0 ? 0 : random.nextInt(stores.length);
    final boolean query = random.nextInt(5) == 0;
    final int mappedPercent = quiet || random.nextInt(3) == 0 ? 50 : 0;
    final int began = model.now();
    final int lifespan = random.nextInt(20) == 0 ? 100 : 4;
    final SerialModel.Script script = new SerialModel.Script();
    final Deque<Transaction> levels = new ArrayDeque<>();
    boolean failed;

    /**
     * The file that it may reach through a shared structure. One thread cannot wait for another of
     * its own transactions.
     */
    final int sharedFile =
        random.nextInt(3) == 0 && holder(process, 0) == null
            ? 0
            : random.nextInt(3) == 0 && holder(process, 1) == null ? 1 : -1;

    Live() {
      levels.push(query ? stores[process].beginQuery() : stores[process].begin());
    }

    Memory memory(int number) {
      Way way =
          number != sharedFile && random.nextInt(100) < mappedPercent
              ? Way.values()[1 + random.nextInt(2)].ifAvailable()
              : Way.CHECKED;
      return way.of(
          random.nextBoolean() ? levels.peek() : levels.peekLast(), files[process][number]);
    }
  }

  private Live holder(int process, int number) {
    return live.stream()
        .filter(tx -> tx.process == process && tx.sharedFile == number)
        .findAny()
        .orElse(null);
  }

  @ParameterizedTest
  @EnumSource
  void everyPolicyIsSerializable(ConflictPolicy policy) throws IOException {
    explore(FAST.withPolicy(policy), 30_000);
  }

  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "DEFERRED"})
  void soIsEveryDurability(Durability durability) throws IOException {
    explore(
        Options.defaults().withDurability(durability).withCheckpointLogBytes(256 << 10), 15_000);
  }

  @ParameterizedTest
  @CsvSource({
    "SPECULATIVE,NONDURABLE,60000",
    "SPECULATIVE,DURABLE,15000",
    "STRICT,NONDURABLE,8000"
  })
  void soIsEveryWindowMode(WindowMode mode, Durability durability, int steps) throws IOException {
    explore(
        FAST.withWindowMode(mode).withDurability(durability).withCheckpointLogBytes(256 << 10),
        steps);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void atLength(ConflictPolicy policy) throws IOException {
    for (int round = 0; round < 20; round++) {
      folder = Files.createDirectory(folder.resolve("r"));
      explore(FAST.withPolicy(policy).withWindowMode(WindowMode.values()[round % 3]), 30_000);
    }
  }

  private void explore(Options options, int steps) throws IOException {
    random = new Random(Seeds.next("SerialModelTest"));
    model = new SerialModel(new SerialModel.State(new byte[FILES][FIRST_SIZE], List.of()));
    for (int process = 0; process < stores.length; process++) {
      stores[process] = Store.open(storeFolder(), options);
      for (int number = 0; number <= FILES; number++) {
        files[process][number] = stores[process].map(folder.resolve("f" + number), FIRST_SIZE);
      }
    }
    structures.clear();
    for (int process = 0; process < stores.length; process++) {
      Sharing<Mirror> mapped =
          Sharing.of(region -> new Mirror(region, Store.supportsMappedAccess()))
              .withResidentBytes(process << 20);
      structures.add(
          List.of(
              stores[process].share(files[process][0], mapped),
              stores[process].share(
                  files[process][1], Sharing.of(region -> new Mirror(region, false)))));
    }
    lastTimestamp = stores[0].stats().lastCommitTimestamp();
    try (Store first = stores[0];
        Store second = stores[1]) {
      for (int step = 0; step < steps; step++) {
        quiet = step / 2500 % 2 == 1;
        model.forgetBefore(live.stream().mapToInt(tx -> tx.began).min().orElse(model.now()));
        if (live.size() < (quiet ? 1 : 2)
            || (live.size() < 6 && random.nextInt(quiet ? 400 : 8) == 0)) {
          live.add(new Live());
        } else if (random.nextInt(1000) == 0) {
          (random.nextBoolean() ? first : second).checkpoint();
        } else if (random.nextInt(20) == 0) {
          querySharedAlone();
        } else {
          step(live.get(random.nextInt(live.size())));
        }
      }
      live.clear();
      first.query(tx -> verifyQueue(tx.memory(files[0][FILES])));
    }
    assertThat(model.now()).as("commits").isGreaterThan(steps / 100);
    assertThat(aborts).as("aborts").isPositive();
    assertThat(sharedCalls).isGreaterThan(steps / 50);
    for (int number = 0; number < FILES; number++) {
      assertThat(Files.readAllBytes(folder.resolve("f" + number)))
          .isEqualTo(model.latest().files[number]);
    }
  }

  private Object verifyQueue(Memory memory) {
    Fifo.verify(memory, 0);
    return assertThat(Fifo.count(memory, 0)).isEqualTo(model.latest().queue.size());
  }

  private void step(Live tx) throws IOException {
    if (random.nextInt(tx.levels.size() > 1 ? 3 : tx.lifespan) == 0) {
      end(tx);
      return;
    }
    int number = random.nextInt(FILES);
    int offset = random.nextInt(FIRST_SIZE / 64 - 5) * 64 + (random.nextBoolean() ? 0 : 61);
    offset = random.nextInt(4) == 0 ? PAGE - 3 : offset;
    if (number == tx.sharedFile && random.nextInt(3) > 0) {
      useShared(tx, number, offset);
      return;
    }
    switch (random.nextInt(tx.query ? 5 : 16)) {
      case 0, 1, 2 -> read(tx, number, offset);
      case 3 -> readEnd(tx, number);
      case 4 -> nest(tx);
      case 5 -> tx.failed |= tx.levels.peek().validate() == Status.FAILED;
      case 6 -> grow(tx, number);
      case 7, 8 -> useQueue(tx);
      case 9, 10, 11 -> add(tx, number, random.nextInt(24) * 8 + random.nextInt(2) * PAGE);
      case 12 -> copy(tx, number, offset, random.nextInt(FIRST_SIZE - 200));
      default -> write(tx, number, offset);
    }
  }

  private void querySharedAlone() {
    int process = random.nextInt(stores.length);
    int number = random.nextInt(FILES);
    if (holder(process, number) == null) {
      byte[] seen =
          structures.get(process).get(number).query(mirror -> mirror.cache.array().clone());
      assertThat(Arrays.equals(seen, model.latest().files[number])).isTrue();
    }
  }

  private void useShared(Live tx, int number, int offset) throws IOException {
    Shared<Mirror> shared = structures.get(tx.process).get(number);
    sharedCalls++;
    if (tx.query || random.nextBoolean()) {
      byte[] seen =
          tx.levels.peek().call(joined -> shared.query(mirror -> mirror.cache.array().clone()));
      tx.script.add(state -> Arrays.equals(seen, state.files[number]));
    } else {
      long value = random.nextLong();
      tx.levels.peek().run(joined -> shared.run(mirror -> mirror.put(offset, value)));
      tx.script.add(state -> state.bytes(number).putLong(offset, value) != null);
    }
  }

  private void nest(Live tx) {
    if (tx.levels.size() < 4) {
      tx.levels.push(tx.levels.peek().beginNested());
      tx.script.beginNested();
    }
  }

  private void read(Live tx, int number, int offset) {
    if (random.nextBoolean()) {
      long seen = tx.memory(number).getLong(offset);
      tx.script.add(state -> state.bytes(number).getLong(offset) == seen);
    } else {
      byte[] seen = new byte[random.nextInt(200)];
      tx.memory(number).getBytes(offset, seen, 0, seen.length);
      tx.script.add(
          s -> Arrays.equals(seen, 0, seen.length, s.files[number], offset, offset + seen.length));
    }
  }

  private void readEnd(Live tx, int number) {
    int size = (int) tx.memory(number).size();
    long seen = tx.memory(number).getLong(size - 8);
    tx.script.add(s -> s.files[number].length == size && s.bytes(number).getLong(size - 8) == seen);
  }

  private void write(Live tx, int number, int offset) {
    long value = random.nextLong();
    tx.memory(number).putLong(offset, value);
    tx.script.add(state -> state.bytes(number).putLong(offset, value) != null);
  }

  private void copy(Live tx, int number, int from, int to) {
    int length = random.nextInt(200);
    tx.memory(number).copy(from, to, length);
    tx.script.add(state -> state.bytes(number).put(to, state.files[number], from, length) != null);
  }

  private void add(Live tx, int number, int offset) {
    long delta = random.nextInt();
    tx.memory(number).addLong(offset, delta);
    tx.script.add(
        s -> s.bytes(number).putLong(offset, s.bytes(number).getLong(offset) + delta) != null);
  }

  private void grow(Live tx, int number) {
    int size = model.latest().files[number].length + random.nextInt(150) - 30;
    tx.memory(number).grow(size);
    tx.script.add(
        state -> {
          byte[] old = state.files[number];
          state.files[number] = Arrays.copyOf(old, Math.max(old.length, size));
          return true;
        });
    write(tx, number, size - 8);
  }

  private void useQueue(Live tx) {
    if (random.nextBoolean()) {
      String message = Long.toString(random.nextLong()).repeat(random.nextInt(60));
      Fifo.append(tx.memory(FILES), 0, message.getBytes(US_ASCII));
      tx.script.add(state -> state.queue.add(message));
    } else {
      byte[] head = Fifo.poll(tx.memory(FILES), 0);
      String seen = head == null ? null : new String(head, US_ASCII);
      tx.script.add(s -> Objects.equals(seen, s.queue.isEmpty() ? null : s.queue.remove(0)));
    }
  }

  private void end(Live tx) {
    boolean wanted = random.nextInt(tx.levels.size() > 1 ? 2 : 10) != 0;
    try (Transaction level = tx.levels.pop()) {
      boolean committed = wanted && commits(level);
      if (!tx.levels.isEmpty()) {
        assertThat(committed).isEqualTo(wanted);
        tx.script.endNested(committed);
        return;
      }
      live.remove(tx);
      assertThat(committed && tx.failed).as("committed after failing").isFalse();
      assertThat(wanted && !committed && tx.query).as("a query aborted").isFalse();
      aborts += wanted && !committed ? 1 : 0;
      if (committed && level.commitTimestamp() > lastTimestamp) {
        lastTimestamp = level.commitTimestamp();
        model.committed(tx.script);
      } else {
        model.leftNoTrace(tx.script, tx.began, tx.query ? tx.began : model.now());
      }
    }
  }
}
