package io.libxac.windows;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import com.sun.jna.Pointer;
import io.libxac.MappedFile;
import io.libxac.Shared;
import io.libxac.Transaction;
import io.libxac.WindowMode;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.CharBuffer;
import java.nio.MappedByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.openhft.chronicle.bytes.Bytes;
import net.openhft.chronicle.bytes.BytesStore;
import org.agrona.UnsafeApi;
import org.agrona.concurrent.UnsafeBuffer;
import org.apache.datasketches.hll.HllSketch;
import org.apache.datasketches.hll.TgtHllType;
import org.apache.datasketches.memory.WritableMemory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The tests that need the agent. {@code AgentTest} runs them. */
class Shortcuts extends StoreFixture {
  private static final int BYTES = 2 * PAGE + 512;
  private static final Set<String> UNCOMPARABLE =
      Set.of(
          "hashCode",
          "toString",
          "getClass",
          "wait",
          "notify",
          "notifyAll",
          "alignedSlice",
          "alignmentOffset",
          "chars",
          "codePoints");
  private final Random random = new Random(Seeds.next("Shortcuts"));

  private void requireNoFault(Transaction tx) {
    String start = Long.toHexString(tx.window(file).address()) + "-";
    try (Stream<String> lines = Files.lines(Path.of("/proc/self/maps"))) {
      assertThat(
              lines.filter(line -> line.startsWith(start)).map(line -> line.split("[- ]", -1)[1]))
          .as("where the window's closed part ends")
          .containsExactly(Long.toHexString(tx.window(file).address() + (16L << 30)));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private byte[] stored() {
    return store.read(
        file,
        memory -> {
          byte[] all = new byte[BYTES];
          memory.getBytes(0, all, 0, BYTES);
          return all;
        });
  }

  @Test
  void everyMethodOfEveryViewAgreesWithAPlainBuffer() {
    open(FAST, BYTES);
    ByteBuffer plain = ByteBuffer.allocateDirect(BYTES);
    List<Function<ByteBuffer, Buffer>> views =
        List.of(
            b -> b,
            b -> b,
            ByteBuffer::asReadOnlyBuffer,
            ByteBuffer::asCharBuffer,
            ByteBuffer::asShortBuffer,
            ByteBuffer::asIntBuffer,
            ByteBuffer::asLongBuffer,
            ByteBuffer::asFloatBuffer,
            ByteBuffer::asDoubleBuffer);
    for (int round = 0; round < 2500; round++) {
      Function<ByteBuffer, Buffer> view = views.get(random.nextInt(views.size()));
      int from = PAGE - random.nextInt(random.nextBoolean() ? 100 : PAGE);
      int length = random.nextInt(10) == 0 ? BYTES - from : 160;
      ByteOrder order = random.nextBoolean() ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN;
      boolean checksFaults = round % 4 == 0 && length == 160;
      try (Transaction tx = store.begin()) {
        Buffer hooked =
            view.apply(tx.window(file).buffer(0, BYTES).slice(from, length).order(order));
        Buffer model = view.apply(plain.slice(from, length).order(order));
        for (int call = 0; call < 4; call++) {
          compareOneCall(hooked, model, length > 160);
        }
        if (checksFaults) {
          requireNoFault(tx);
        }
        tx.commit();
      }
      assertThat(ByteBuffer.wrap(stored())).isEqualTo(plain);
    }
  }

  /**
   * On a long buffer only bulk calls are made, since many single accesses would end the short cut.
   */
  private void compareOneCall(Buffer hooked, Buffer model, boolean bulkOnly) {
    Class<?> type = model.getClass();
    while (!Modifier.isPublic(type.getModifiers()) || type == MappedByteBuffer.class) {
      type = type.getSuperclass();
    }
    List<Method> methods =
        Stream.of(type.getMethods())
            .filter(
                m ->
                    !Modifier.isStatic(m.getModifiers())
                        && !UNCOMPARABLE.contains(m.getName())
                        && (!bulkOnly || m.getName().matches("get|put|compact")))
            .sorted(Comparator.comparing(Method::toString))
            .toList();
    Method method = methods.get(random.nextInt(methods.size()));
    long seed = random.nextLong();
    assertThat(outcome(method, hooked, new Random(seed)))
        .as(method.toString())
        .isEqualTo(outcome(method, model, new Random(seed)));
  }

  private static String outcome(Method method, Buffer buffer, Random random) {
    Object[] arguments =
        Stream.of(method.getParameterTypes()).map(type -> argument(type, buffer, random)).toArray();
    Object result;
    try {
      result = DirectCalls.of(method).apply(buffer, arguments);
    } catch (RuntimeException e) {
      result = e;
    }
    return Arrays.deepToString(
        Stream.concat(Stream.of(result, buffer), Stream.of(arguments))
            .map(one -> one instanceof Buffer b ? b.position() + "/" + b.limit() : one)
            .toArray());
  }

  private static Object argument(Class<?> type, Buffer buffer, Random random) {
    if (type.isArray()) {
      Object array =
          java.lang.reflect.Array.newInstance(
              type.getComponentType(), random.nextInt(buffer.capacity() + 2));
      for (int i = 0; i < java.lang.reflect.Array.getLength(array); i++) {
        java.lang.reflect.Array.set(array, i, argument(type.getComponentType(), buffer, random));
      }
      return array;
    }
    int start = random.nextInt(buffer.limit() + 1);
    return switch (type.getSimpleName()) {
      case "int" -> random.nextInt(buffer.capacity() + 2) >> random.nextInt(3);
      case "long" -> random.nextLong();
      case "short" -> (short) random.nextInt();
      case "byte" -> (byte) random.nextInt();
      case "char" -> (char) random.nextInt();
      case "float" -> (float) random.nextGaussian();
      case "double" -> random.nextGaussian();
      case "String", "CharSequence" -> "text" + random.nextInt();
      case "ByteOrder" -> random.nextBoolean() ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN;
      default -> buffer.slice(start, random.nextInt(buffer.limit() - start + 1));
    };
  }

  @Test
  void theJdksOwnLoopsOverABufferTakeNoFault() {
    open(FAST, BYTES);
    String text = "d\u00e9j\u00e0 vu";
    store.run(
        tx -> {
          ByteBuffer buffer = tx.window(file).buffer(PAGE - 3, 100);
          UTF_8.newEncoder().encode(CharBuffer.wrap(text), buffer, true);
          assertThat(buffer.flip().hashCode()).isEqualTo(UTF_8.encode(text).hashCode());
          assertThat(UTF_8.decode(buffer).toString()).isEqualTo(text);
          requireNoFault(tx);
        });
  }

  @Test
  void agronaChronicleDataSketchesAndVarHandlesTakeNoFault() {
    open(FAST, BYTES);
    VarHandle longs = MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    ByteBuffer plain = ByteBuffer.allocateDirect(BYTES + 8).alignedSlice(8).slice(0, BYTES);
    for (int round = 0; round < 100; round++) {
      long seed = random.nextLong();
      Function<ByteBuffer, List<Object>> work =
          buffer -> {
            Random same = new Random(seed);
            UnsafeBuffer agrona = new UnsafeBuffer(buffer);
            int at = PAGE - 64 + 8 * same.nextInt(16);
            agrona.setMemory(at - 30, 50, (byte) same.nextInt());
            agrona.putBytes(at, agrona, at - 9, 40);
            agrona.putDouble(at - 3, same.nextDouble(), ByteOrder.BIG_ENDIAN);
            agrona.putIntOrdered(at + 8, same.nextInt(2));
            longs.setRelease(buffer, at + 16, same.nextLong());
            Bytes<?> chronicle =
                BytesStore.wrap(agrona.addressOffset() + PAGE + 300, 100).bytesForWrite();
            chronicle.writeUtf8("text " + same.nextInt()).writeStopBit(same.nextLong());

            return List.of(
                agrona.getAndAddLong(at, 5),
                agrona.compareAndSetInt(at + 8, 1, -7),
                agrona.getAndSetInt(at + 8, -1),
                agrona.getLongVolatile(at),
                agrona.getStringWithoutLengthAscii(at, 20),
                (long) longs.getAndAdd(buffer, at + 16, 3L),
                chronicle.readUtf8(),
                chronicle.readStopBit(),
                sketch(buffer.slice(2 * PAGE, 512), same.nextLong()));
          };
      List<Object> expected = work.apply(plain);
      store.run(
          tx -> {
            assertThat(work.apply(tx.window(file).buffer(0, BYTES))).isEqualTo(expected);
            requireNoFault(tx);
          });
      assertThat(ByteBuffer.wrap(stored())).isEqualTo(plain);
    }
  }

  /** The DataSketches that runs on JDK 17 refuses any after 21. */
  private static double sketch(ByteBuffer buffer, long item) {
    if (Runtime.version().feature() > 21) {
      return 0;
    }
    WritableMemory memory = WritableMemory.writableWrap(buffer.order(ByteOrder.LITTLE_ENDIAN));
    HllSketch sketch =
        buffer.get(0) == 0
            ? new HllSketch(7, TgtHllType.HLL_8, memory)
            : HllSketch.writableWrap(memory);
    sketch.update(item);
    return sketch.getEstimate();
  }

  /** Ordinary windows and a shared structure, against an array. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void hookedFaultingHelperAndNativeAccessesSeeEachOther(boolean shared) {
    open(FAST, BYTES);
    Shared<ByteBuffer> structure =
        shared ? store.share(file, buffer -> buffer.order(ByteOrder.LITTLE_ENDIAN)) : null;
    ExecutorService helper = Executors.newSingleThreadExecutor();
    ByteBuffer model = ByteBuffer.allocate(BYTES).order(ByteOrder.LITTLE_ENDIAN);
    for (int round = 0; round < 6000; round++) {
      // Most transactions are hooked throughout, so that the window does not give up the short cut.
      mix(model, structure, helper, 0, random.nextInt(4) == 0 ? 4 : Integer.MAX_VALUE);
      assertThat(ByteBuffer.wrap(stored())).isEqualTo(model);
    }
    helper.shutdown();
  }

  private void mix(
      ByteBuffer model,
      Shared<ByteBuffer> structure,
      ExecutorService helper,
      int depth,
      int rarity) {
    byte[] before = model.array().clone();
    try {
      store.run(
          tx -> {
            for (int step = random.nextInt(8); step > 0; step--) {
              if (depth < 2 && random.nextInt(6) == 0) {
                mix(model, structure, helper, depth + 1, rarity);
              } else if (structure != null) {
                structure.run(buffer -> access(tx, buffer, model, helper, rarity));
              } else {
                access(tx, tx.window(file).buffer(0, BYTES), model, helper, rarity);
              }
            }
            if (random.nextInt(depth > 0 ? 3 : 10) == 0) {
              throw new CancellationException();
            }
          });
    } catch (CancellationException rolledBack) {
      model.put(0, before);
    }
  }

  private void access(
      Transaction tx, ByteBuffer buffer, ByteBuffer model, ExecutorService helper, int rarity) {
    int at = (1 + random.nextInt(2)) * PAGE - 12 + random.nextInt(24);
    long delta = random.nextInt(3) == 0 ? 0 : random.nextLong();
    Pointer pointer = com.sun.jna.Native.getDirectBufferPointer(buffer);
    Supplier<Long> plainly =
        () -> (delta == 0 ? buffer : buffer.putLong(at, buffer.getLong(at) + delta)).getLong(at);
    long seen =
        switch (random.nextInt(rarity) == 0 ? random.nextInt(3) : 3) {
          case 0 -> CompletableFuture.supplyAsync(plainly, helper).join();
          case 1 -> {
            if (delta != 0) {
              pointer.setLong(at, pointer.getLong(at) + delta);
            }
            yield pointer.getLong(at);
          }
          case 2 -> {
            tx.memory(file).putLong(at, tx.memory(file).getLong(at) + delta);
            yield tx.memory(file).getLong(at);
          }
          default -> plainly.get();
        };
    assertThat(seen).isEqualTo(model.putLong(at, model.getLong(at) + delta).getLong(at));
  }

  @Test
  void atomicsLoseNothingToAHelpersFirstFault() {
    open(FAST.withWindowMode(WindowMode.STRICT), BYTES);
    MappedFile other = store.map(folder.resolve("other"), PAGE);
    ExecutorService helper = Executors.newSingleThreadExecutor();
    for (int round = 0; round < 500; round++) {
      store.run(
          tx -> {
            UnsafeBuffer counter = new UnsafeBuffer(tx.window(file).buffer(0, BYTES));
            Runnable add = () -> IntStream.range(0, 200).forEach(i -> counter.getAndAddLong(0, 1));
            CompletableFuture<?> helping =
                CompletableFuture.runAsync(
                    random.nextBoolean()
                        ? add
                        : () -> {
                          tx.memory(other).addLong(0, 1);
                          add.run();
                        },
                    helper);
            add.run();
            helping.join();
          });
    }
    helper.shutdown();
    assertThat(get(0)).isEqualTo(500 * 400);
  }

  @Test
  void atomicAdditionsOfFloatingPointNumbersAreRight() {
    open();
    store.run(
        tx -> {
          tx.window(file).buffer(0, PAGE).putDouble(0, 1.5).putFloat(8, 1.5f);
          UnsafeApi.getAndAddDouble(null, tx.window(file).address(), 2);
          UnsafeApi.getAndAddFloat(null, tx.window(file).address() + 8, 2);
        });
    assertThat(Double.longBitsToDouble(get(0))).isEqualTo(3.5);
    assertThat(Float.intBitsToFloat((int) get(8))).isEqualTo(3.5f);
  }

  @Test
  void conflictsAreByLine() {
    open();
    try (Transaction first = store.begin();
        Transaction second = store.begin();
        Transaction third = store.begin()) {
      first.window(file).buffer(0, PAGE).putLong(0, 1);
      ByteBuffer apart = second.window(file).buffer(0, PAGE);
      apart.putLong(64, apart.getLong(128) + 2);
      ByteBuffer clashing = third.window(file).buffer(0, PAGE);
      clashing.putLong(256, clashing.getLong(8) + 3);
      assertThat(List.of(commits(first), commits(second), commits(third)))
          .containsExactly(true, true, false);
    }
    assertThat(get(0) + get(64) + get(256)).isEqualTo(3);
  }

  @Test
  void aMistakeThrowsAtTheAccess() {
    open();
    ByteBuffer kept =
        store.query(
            tx -> {
              ByteBuffer buffer = tx.window(file).buffer(0, PAGE);
              assertThatIllegalStateException()
                  .isThrownBy(() -> buffer.put(0, (byte) 1))
                  .withMessageContaining("written in a query");
              return buffer;
            });
    assertThatIllegalStateException()
        .isThrownBy(() -> kept.put(0, new byte[9]))
        .withMessageContaining("written outside a transaction");
    assertThatIllegalStateException()
        .isThrownBy(() -> kept.getInt(0))
        .withMessageContaining("read outside a transaction");
    assertThat(get(0)).isZero();
  }
}
