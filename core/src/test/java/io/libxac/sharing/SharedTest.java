package io.libxac.sharing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What one thread sees of a shared structure: when it is built, and what mistakes get. */
class SharedTest extends SharedFixture {
  @ParameterizedTest
  @EnumSource
  void isBuiltAgainOnlyWhenItsBytesChangeBehindIt(Durability durability) {
    share(Options.defaults().withDurability(durability));
    MappedFile other = store.map(folder.resolve("other"), 5000L * PAGE);
    store.run(tx -> tx.memory(other).fill(0, 5000L * PAGE, (byte) 1));
    for (int i = 0; i < 100; i++) {
      counters.run(c -> c.add(0, 1));
      store.run(
          tx -> {
            counters.run(c -> c.add(1, 1));
            tx.memory(file).getLong(0);
            tx.memory(other).addLong(0, 1);
          });
      assertThat(total()).isEqualTo(2 * i + 2);
    }
    store.checkpoint();
    try (Transaction tx = store.begin()) {
      tx.run(joined -> total());
    }
    assertThat(total()).isEqualTo(200);
    assertThat(builds).hasValue(1);

    put(2 * Counters.STRIDE, Long.reverseBytes(5));
    assertThat(total()).isEqualTo(205);
    assertThat(builds).hasValue(2);
    assertThatThrownBy(
            () ->
                counters.run(
                    c -> {
                      c.add(0, 7);
                      throw new IOException("no");
                    }))
        .isInstanceOf(IOException.class);
    assertThat(total()).isEqualTo(205);
    assertThat(builds).hasValue(3);
  }

  @Test
  void hasTheByteOrderOfAMapping() throws IOException {
    share(FAST);
    counters.run(
        c -> {
          c.add(0, 258);
          ((MappedByteBuffer) c.buffer).force();
        });
    store.close();
    assertThat(ByteBuffer.wrap(Files.readAllBytes(dataFile())).getLong(0)).isEqualTo(258);
  }

  @Test
  void growsWithItsFile() {
    share(FAST);
    store.map(dataFile(), 1 << 20);
    counters.run(c -> c.buffer.putLong((1 << 20) - 8, 3));
    store.map(dataFile(), 3L << 30);
    assertThatThrownBy(this::total)
        .isInstanceOf(StoreFullException.class)
        .hasMessageContaining("past 2 GiB");
    try (Shared<Region> large =
        store.share(
            file,
            Sharing.of(
                region -> {
                  region.address();
                  return region;
                }))) {
      for (long size : new long[] {10L << 30, 30L << 30}) {
        large.run(
            region -> {
              region.grow(size);
              region.pointer().setLong(size - 8, size);
            });
        assertThat(get(size - 8)).isEqualTo(size);
      }
      assertThatThrownBy(() -> large.run(region -> region.grow(Memory.MAX_SIZE)))
          .isInstanceOf(StoreFullException.class);
      assertThat((long) large.query(region -> region.pointer().getLong((30L << 30) - 8)))
          .isEqualTo(30L << 30);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 5})
  void aWriteThroughALeakedReferenceIsReportedAndNeverCommitted(int updates)
      throws InterruptedException {
    share(FAST);
    for (boolean afterQuery : new boolean[] {false, true}) {
      for (boolean nextIsQuery : new boolean[] {false, true}) {
        Counters leaked = null;
        for (int i = 0; i < updates; i++) {
          leaked =
              counters.update(
                  c -> {
                    c.add(0, 1);
                    return c;
                  });
        }
        long before = afterQuery ? total() : Long.reverseBytes(get(0));
        Counters stray = leaked;
        Thread leaker = new Thread(() -> stray.add(0, 1000));
        leaker.setUncaughtExceptionHandler((thread, refused) -> {});
        leaker.start();
        leaker.join();
        assertThatThrownBy(
                () -> {
                  if (nextIsQuery) {
                    total();
                  } else {
                    counters.run(c -> c.add(1, 1));
                  }
                })
            .isInstanceOf(IllegalStateException.class)
            .hasMessageContaining("was written");
        assertThat(total()).isEqualTo(before);
      }
    }
  }

  @Test
  void aQueryCannotWrite() {
    share(FAST);
    Shared.Body<Counters, Long, RuntimeException> writer =
        c -> {
          c.add(0, 1);
          return c.total;
        };
    assertThatThrownBy(() -> counters.query(writer)).hasMessageContaining("written in a query");
    assertThatThrownBy(() -> store.run(tx -> counters.query(writer)))
        .hasMessageContaining("written in a query");
    assertThatThrownBy(() -> counters.query(c -> counters.update(writer)))
        .hasMessageContaining("inside a query");
    assertThat(total()).isZero();
  }

  @Test
  void anUpdateHasOneWayToMapAFile() {
    share(FAST);
    Shared<Counters> twin = share(file);
    List<Consumer<Transaction>> mistakes =
        List.of(
            tx -> {
              total();
              tx.window(file);
            },
            tx -> {
              tx.window(file);
              total();
            },
            tx -> counters.run(c -> twin.run(d -> d.add(0, 1))));
    for (Consumer<Transaction> mistake : mistakes) {
      assertThatThrownBy(() -> store.run(mistake))
          .hasMessageContaining("cannot have a window or another shared structure");
    }
    twin.run(c -> c.add(0, 1));
    assertThat(total()).isOne();
  }

  @Test
  void aRollbackUnderARunningCallbackIsRefused() {
    share(FAST);
    assertThatThrownBy(
            () ->
                counters.run(
                    c ->
                        catchThrowable(
                            () ->
                                store.run(
                                    tx -> {
                                      c.add(0, 1);
                                      throw new ArithmeticException();
                                    }))))
        .hasMessageContaining("rolled back under a running callback");
    store.run(
        tx -> {
          counters.run(c -> c.add(1, 2));
          catchThrowable(
              () ->
                  counters.run(
                      c -> {
                        c.add(0, 1);
                        throw new ArithmeticException();
                      }));
          assertThat(total()).isEqualTo(2);
        });
    assertThat(total()).isEqualTo(2);
  }

  @Test
  void aBuilderMayWriteEveryTime() {
    open(FAST, Counters.BYTES);
    counters = store.share(file, buffer -> new Counters(buffer.putInt(8, buffer.getInt(8) + 1)));
    for (int i = 1; i <= 3; i++) {
      put(0, Long.reverseBytes(i));
      assertThat(total()).isEqualTo(i);
    }
    assertThat((int) counters.query(c -> c.buffer.getInt(8))).isEqualTo(4);
  }

  @Test
  void aBuilderThatFailsLeavesItUsable() {
    open(FAST, Counters.BYTES);
    counters =
        store.share(
            file,
            buffer -> {
              if (buffer.get(9) != 0) {
                throw new IOException("bad magic");
              }
              return new Counters(buffer);
            });
    put(8, -1);
    assertThatThrownBy(this::total)
        .isInstanceOf(XacException.class)
        .hasRootCauseMessage("bad magic");
    put(8, 0);
    assertThat(total()).isZero();
  }

  @Test
  void oldObjectsAreDiscardedAndCannotReachTheFile() {
    open(FAST, PAGE);
    List<FileChannel> discarded = new ArrayList<>();
    Shared<FileChannel> shared =
        store.share(file, Sharing.of(Region::channel).onDiscard(discarded::add));
    FileChannel first = shared.query(channel -> channel);
    assertThatThrownBy(() -> first.write(ByteBuffer.allocate(1), 0))
        .hasMessageContaining("outside its callbacks");
    assertThatThrownBy(() -> first.read(ByteBuffer.allocate(1), 0))
        .hasMessageContaining("outside its callbacks");
    put(0, 1);
    assertThatThrownBy(() -> shared.run(channel -> first.write(ByteBuffer.allocate(1), 0)))
        .hasMessageContaining("has been discarded");
    assertThat(discarded).containsExactly(first);
    shared.close();
    assertThat(discarded).hasSize(2);
    assertThatThrownBy(() -> shared.query(FileChannel::size)).hasMessageContaining("is closed");
  }

  @Test
  void aChannelBehavesAsOneOnAFile() throws IOException {
    open(FAST, 0);
    Random random = new Random(Seeds.next("SharedTest"));
    Shared<FileChannel> shared = store.share(file, Sharing.of(Region::channel));
    try (FileChannel plain =
        FileChannel.open(
            folder.resolve("plain"),
            StandardOpenOption.CREATE,
            StandardOpenOption.READ,
            StandardOpenOption.WRITE)) {
      for (int step = 0; step < 2000; step++) {
        long at =
            Math.max(
                0,
                random.nextBoolean()
                    ? plain.size() + random.nextInt(60) - 30
                    : random.nextInt(3 * PAGE));
        byte[] bytes = new byte[1 + random.nextInt(random.nextBoolean() ? 30 : PAGE)];
        random.nextBytes(bytes);
        int kind = random.nextInt(step < 1000 ? 3 : 4);
        Shared.Action<FileChannel, IOException> change =
            channel -> {
              try (FileLock lock = channel.tryLock()) {
                assertThat(lock.isValid()).isTrue();
                if (kind == 0) {
                  channel.truncate(at);
                } else if (kind == 3) {
                  channel.map(FileChannel.MapMode.READ_WRITE, at, bytes.length).put(bytes);
                } else {
                  channel.write(ByteBuffer.wrap(bytes), at);
                }
              }
            };
        change.accept(plain);
        shared.run(change);
        if (random.nextInt(4) == 0) {
          catchThrowable(
              () ->
                  shared.run(
                      channel -> {
                        channel.truncate(1).force(true);
                        throw new IOException();
                      }));
        }
        assertThat(Arrays.equals(shared.query(SharedTest::readAll), readAll(plain)))
            .as("step " + step)
            .isTrue();
      }
    }
  }

  private static byte[] readAll(FileChannel channel) throws IOException {
    ByteBuffer all = ByteBuffer.allocate((int) channel.size());
    channel.read(all, 0);
    return all.array();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 4, 64})
  void keepsItsCopiesWithinTheBound(int mebibytes) throws IOException {
    open(FAST, 48 << 20);
    long before = copiedBytes();
    Shared<ByteBuffer> shared =
        store.share(
            file, Sharing.<ByteBuffer>of(Region::buffer).withResidentBytes((long) mebibytes << 20));
    Random random = new Random(Seeds.next("SharedTest"));
    int[] counts = new int[(48 << 20) / PAGE];
    for (int i = 0; i < 12_000; i++) {
      int page = random.nextInt(counts.length);
      shared.run(buffer -> buffer.putInt(page * PAGE, buffer.getInt(page * PAGE) + 1));
      counts[page]++;
    }
    assertThat(copiedBytes() - before)
        .isBetween((long) Math.min(mebibytes, 48) << 19, (mebibytes + 10L) << 20);
    assertThat(
            shared.<int[], RuntimeException>query(
                buffer ->
                    IntStream.range(0, counts.length)
                        .map(page -> buffer.getInt(page * PAGE))
                        .toArray()))
        .isEqualTo(counts);
  }

  /** The memory in the files that hold the copies of this process's windows. */
  private static long copiedBytes() throws IOException {
    String script =
        "for f in /proc/$0/fd/*; do case $(readlink $f) in *libxac-window*) stat -Lc %b $f;; esac; done";
    return Child.run(List.of("sh", "-c", script, "" + ProcessHandle.current().pid()))
            .succeed()
            .stream()
            .mapToLong(Long::parseLong)
            .sum()
        * 512;
  }

  @Test
  void worksOnAReadOnlyStoreThatChecksItsPages() {
    share(FAST);
    counters.run(c -> c.add(3, 4));
    store.close();
    open(FAST.withReadOnly(true).withPagesCheckedOnRead(true), 0);
    counters = share(file);
    assertThat(total()).isEqualTo(4);
    assertThatThrownBy(() -> counters.run(c -> c.add(0, 1))).hasMessageContaining("read-only");
    assertThat(total()).isEqualTo(4);
  }

  @Test
  void aWriteAroundTheObjectInsideItsCallbackRebuildsIt() {
    share(FAST);
    store.run(
        tx ->
            counters.run(
                c -> {
                  c.add(0, 1);
                  tx.memory(file).putLong(0, Long.reverseBytes(100));
                }));
    assertThat(total()).isEqualTo(100);
  }

  @Test
  void growingATruncatedFileShowsZerosAfterARebuild() throws IOException {
    open(FAST, 0);
    Shared<Region> shared = store.share(file, Sharing.of(region -> region));
    shared.run(
        region -> {
          region
              .channel()
              .write(ByteBuffer.wrap("x".repeat(100).getBytes(StandardCharsets.US_ASCII)));
          region.channel().truncate(10);
        });
    catchThrowable(() -> shared.run(region -> region.grow(-1)));
    shared.run(region -> region.grow(200));
    assertThat(shared.<byte[], IOException>query(region -> readAll(region.channel())))
        .isEqualTo(Arrays.copyOf("x".repeat(10).getBytes(StandardCharsets.US_ASCII), 200));
  }
}
