package io.libxac.btree;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Intruder;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A read that races with another thread's changes to one structure is right, or is refused. */
class RacingReadsTest {
  private static final byte[] KEY = {5};
  private static final int LARGE_BYTES = 9000;

  private final Intruder intruder = new Intruder();

  @TempDir Path folder;

  @AfterEach
  void close() {
    intruder.close();
  }

  enum Read {
    GET,
    GET_INTO_A_BUFFER,
    SCAN,
    CURSOR_COPY,
    CURSOR_NUMBER,
    CURSOR_ARRAY,
    CURSOR_BUFFER,
    CURSOR_COMPARISON,
    CURSOR_SEARCH,
    CURSOR_SIZE,
    VERIFY;

    void check(BTree tree, byte[] value) {
      ByteBuffer found = ByteBuffer.allocate(value.length);
      int last = value.length - 1;
      switch (this) {
        case GET -> assertThat(tree.get(KEY)).isEqualTo(value);
        case CURSOR_COPY -> assertThat(cursor(tree).copyValue()).isEqualTo(value);
        case CURSOR_NUMBER -> assertThat(cursor(tree).value().getByte(last)).isEqualTo(value[last]);
        case CURSOR_COMPARISON ->
            assertThat(cursor(tree).value().compare(0, value, 0, value.length)).isZero();
        case CURSOR_SEARCH ->
            assertThat(cursor(tree).value().search(0, value.length / 4, 4, 0x05050506))
                .isEqualTo(value.length / 4);
        case CURSOR_SIZE -> assertThat(cursor(tree).value().size()).isEqualTo(value.length);
        case VERIFY -> tree.verify();
        default -> assertThat(copy(tree, found).array()).isEqualTo(value);
      }
    }

    private ByteBuffer copy(BTree tree, ByteBuffer into) {
      switch (this) {
        case GET_INTO_A_BUFFER -> tree.get(KEY, into);
        case SCAN -> tree.scan(KEY, null, (key, value) -> into.put(value).hasRemaining());
        case CURSOR_ARRAY -> cursor(tree).value().getBytes(0, into.array(), 0, into.capacity());
        default -> cursor(tree).value().getBytes(0, into);
      }
      return into;
    }

    private static Cursor cursor(BTree tree) {
      Cursor cursor = tree.cursor(KEY, null);
      assertThat(cursor.next()).isTrue();
      return cursor;
    }
  }

  private static byte[] filled(int length, int with) {
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) with);
    return bytes;
  }

  @ParameterizedTest
  @EnumSource(names = {"GET", "GET_INTO_A_BUFFER", "SCAN", "CURSOR_NUMBER", "VERIFY"})
  void besideAWriterThatNeverPauses(Read read) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      BTree tree = BTree.open(file);
      for (byte key = 2; key < 9; key++) {
        tree.put(new byte[] {key}, new byte[] {key});
      }
      AtomicBoolean done = new AtomicBoolean();
      AtomicInteger changes = new AtomicInteger();
      Runnable change =
          () -> {
            if (!tree.remove(new byte[] {1})) {
              tree.put(new byte[] {1}, new byte[] {1});
            }
            changes.incrementAndGet();
          };
      CompletableFuture<?> writer =
          CompletableFuture.runAsync(
              () -> {
                while (!done.get()) {
                  Intruder.succeeds(change);
                }
              },
              task -> new Thread(task).start());
      try {
        int right = 0;
        for (int i = 0;
            (i < 30_000 || changes.get() < 10_000 || right < 1000) && !writer.isDone();
            i++) {
          right += Intruder.succeeds(() -> read.check(tree, KEY)) ? 1 : 0;
        }
      } finally {
        done.set(true);
        writer.join();
      }
      tree.verify();
    }
  }

  /** The change puts the value back in another place, and other bytes where it was. */
  @ParameterizedTest
  @EnumSource
  void whileTheValueMoves(Read read) {
    for (int length : List.of(8, LARGE_BYTES)) {
      try (PlainFile file = PlainFile.open(folder.resolve("tree" + length), 0)) {
        BTree tree = BTree.open(intruder.watch(Memory.class, file));
        BTree other = BTree.open(file);
        byte[] value = filled(length, KEY[0]);
        intruder.atEveryCall(
            () -> {
              other.clear();
              other.put(KEY, value);
            },
            () -> Intruder.succeeds(() -> read.check(tree, value)),
            () -> {
              other.clear();
              for (byte key = 0; key < KEY[0]; key++) {
                other.put(new byte[] {key}, filled(2 * length, 9));
              }
              other.put(KEY, value);
            });
      }
    }
  }

  /**
   * A leaf that is freed with its neighbours keeps its stamp, while its value's pages are reused.
   */
  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "VERIFY")
  void whileTheLeafIsFreedWithOthers(Read read) {
    for (int newValues : List.of(1, 2, 4, 8, 16)) {
      clearAndRefill(read, newValues);
    }
  }

  private void clearAndRefill(Read read, int newValues) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree" + newValues), 4096)) {
      BTree tree = BTree.open(intruder.watch(Memory.class, file));
      byte[] value = filled(LARGE_BYTES, KEY[0]);
      intruder.atEveryCall(
          () -> {
            file.fill(0, file.size(), (byte) 0);
            BTree other = BTree.open(file);
            other.put(KEY, value);
            for (byte i = 0; i < 40; i++) {
              other.put(new byte[] {(byte) (KEY[0] - 1), i}, new byte[500]);
            }
          },
          () -> Intruder.succeeds(() -> read.check(tree, value)),
          () -> {
            BTree other = BTree.open(file);
            other.clear();
            for (byte i = 0; i < newValues; i++) {
              other.put(new byte[] {0, i}, filled(LARGE_BYTES, 9));
            }
            other.put(KEY, value);
          });
    }
  }

  /** Pages that another tree frees in the middle of a read are no reason to refuse it. */
  @ParameterizedTest
  @EnumSource
  void whileAnotherTreeIsCleared(Read read) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0);
        PlainFile otherFile = PlainFile.open(folder.resolve("other"), 0)) {
      BTree tree = BTree.open(intruder.watch(Memory.class, file));
      BTree other = BTree.open(otherFile);
      byte[] value = filled(LARGE_BYTES, KEY[0]);
      tree.put(KEY, value);
      intruder.atEveryCall(
          () -> other.put(KEY, value), () -> read.check(tree, value), other::clear);
    }
  }

  @Test
  void twoThreadsThatCreateATreeLoseNoEntry() {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 4096)) {
      Memory memory = intruder.watch(Memory.class, file);
      AtomicInteger entries = new AtomicInteger();
      intruder.atEveryCall(
          () -> {
            file.fill(0, file.size(), (byte) 0);
            entries.set(0);
          },
          () -> assertThat(BTree.open(memory).count()).isEqualTo(entries.get()),
          () -> {
            BTree.open(file).put(KEY, KEY);
            entries.set(1);
          });
    }
  }

  private Store openStore() {
    return Store.open(
        folder.resolve("store"), Options.defaults().withDurability(Durability.NONDURABLE));
  }

  @ParameterizedTest
  @EnumSource
  void aSoundFileInATransactionIsNeverCalledDamaged(FileKind kind) {
    try (Store store = openStore()) {
      Path path = folder.resolve("data");
      Runnable change =
          switch (kind) {
            case BTREE -> () -> BTreeMap.open(store, path).put(KEY, new byte[LARGE_BYTES]);
            case QUEUE -> () -> CommitQueue.open(store, path).enqueue(KEY);
            case PATH_STORE -> {
              PathStore paths = PathStore.open(store, path);
              AtomicInteger names = new AtomicInteger();
              yield () -> paths.write("/a/" + names.incrementAndGet(), KEY);
            }
          };
      change.run();
      MappedFile file = store.map(path, 0);
      Transaction[] current = new Transaction[1];
      intruder.atEveryCall(
          () -> {
            try (Transaction tx = store.begin()) {
              current[0] = tx;
              Memory memory = intruder.watch(Memory.class, tx.memory(file));
              Intruder.succeeds(() -> kind.verify(memory));
            }
          },
          () -> current[0].run(same -> change.run()));
    }
  }

  /** These operations call back, so that is where the other thread comes in. */
  @Test
  void noThreadComesIntoAnOperationOfAMapOrAPathStore() {
    try (Store store = openStore()) {
      BTreeMap tree = BTreeMap.open(store, folder.resolve("tree"));
      tree.put(KEY, KEY);
      PathStore.open(store, folder.resolve("paths"));
      MappedFile paths = store.map(folder.resolve("paths"), 0);
      Map<String, Consumer<Runnable>> operations =
          Map.of(
              "load",
              midway ->
                  tree.load(
                      () ->
                          Stream.<Runnable>of(() -> {}, midway)
                              .map(step -> after(step, Map.entry(KEY, KEY)))
                              .iterator()),
              "put",
              midway -> view(tree, midway).put(KEY, KEY),
              "merge",
              midway -> view(tree, midway).merge(KEY, KEY, (old, given) -> old),
              "containsValue",
              midway -> assertThat(view(tree, midway).containsValue(KEY)).isTrue(),
              "watch",
              midway -> new PathWatch(store, paths, "/", node -> after(midway, true)));
      operations.forEach(
          (name, operation) -> {
            try (Transaction tx = store.begin()) {
              AtomicBoolean tried = new AtomicBoolean();
              Runnable midway =
                  () -> {
                    if (!tried.getAndSet(true)) {
                      assertThat(intruder.tries(() -> tx.run(same -> tree.put(KEY, KEY))))
                          .as(name)
                          .isFalse();
                    }
                  };
              Intruder.succeeds(() -> tx.run(same -> operation.accept(midway)));
              assertThatIllegalStateException()
                  .as(name)
                  .isThrownBy(tx::commit)
                  .withMessageContaining("two threads");
            }
          });
    }
  }

  private static <T> T after(Runnable step, T result) {
    step.run();
    return result;
  }

  private static Map<byte[], byte[]> view(BTreeMap tree, Runnable atEachValue) {
    return tree.asMap(Codec.BYTES, Codec.of(value -> value, bytes -> after(atEachValue, bytes)));
  }
}
