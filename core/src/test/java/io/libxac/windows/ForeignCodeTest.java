package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import com.sun.jna.NativeLibrary;
import com.sun.jna.Pointer;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import io.libxac.views.AgronaView;
import io.libxac.views.ChronicleView;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Stream;
import net.openhft.chronicle.bytes.Bytes;
import org.agrona.concurrent.UnsafeBuffer;
import org.agrona.concurrent.ringbuffer.OneToOneRingBuffer;
import org.agrona.concurrent.ringbuffer.RingBuffer;
import org.agrona.concurrent.ringbuffer.RingBufferDescriptor;
import org.junit.jupiter.api.Test;

/** Code that has never heard of transactions becomes transactional in a window. */
class ForeignCodeTest extends StoreFixture {
  @Test
  void libcSortsAWindowAndIsRolledBack() {
    open();
    Random random = new Random(Seeds.next("ForeignCodeTest"));
    List<String> words =
        Stream.generate(() -> "" + (1_000_000 + random.nextInt(999_999))).limit(8192).toList();
    byte[] unsorted = (String.join("\0", words) + "\0").getBytes(StandardCharsets.US_ASCII);
    store.run(tx -> tx.memory(file).putBytes(0, unsorted, 0, unsorted.length));
    NativeLibrary libc = NativeLibrary.getInstance("c");
    for (boolean commit : new boolean[] {false, true}) {
      try (Transaction tx = store.begin()) {
        Object[] arguments = {
          new Pointer(tx.window(file).address()), 8192L, 8L, libc.getFunction("strcmp")
        };
        libc.getFunction("qsort").invokeVoid(arguments);
        assertThat(words(tx)).isSorted();
        if (commit) {
          tx.commit();
        }
      }
      assertThat(store.query(this::words))
          .isEqualTo(commit ? words.stream().sorted().toList() : words);
    }
  }

  private List<String> words(Transaction tx) {
    byte[] bytes = new byte[16 * PAGE];
    tx.memory(file).getBytes(0, bytes, 0, bytes.length);
    return List.of(new String(bytes, StandardCharsets.US_ASCII).split("\0"));
  }

  @Test
  void agronaWithoutItsFlagSaysWhichItNeeds() {
    assumeFalse(Hook.isInstalled(), "the agent opens that package");
    open();
    assertThatThrownBy(() -> store.run(tx -> AgronaView.of(tx.window(file), 0, PAGE)))
        .isInstanceOf(XacException.class)
        .hasMessageContaining("--add-opens");
  }

  @Test
  void agronaAndChronicleCodeRunsUnchanged() {
    List<String> flags =
        Stream.of(
                "jdk.internal.misc",
                "jdk.internal.ref",
                "sun.nio.ch",
                "java.lang",
                "java.lang.reflect",
                "java.nio")
            .map(name -> "--add-opens=java.base/" + name + "=ALL-UNNAMED")
            .toList();
    assertThat(System.getProperty("java.class.path")).doesNotContain("chronicle-analytics");
    try (Child child = Child.start(flags, Libraries.class, folder)) {
      assertThat(child.await("agrona")).isEqualTo("[kept]");
      assertThat(child.await("chronicle")).isEqualTo("kept");
    }
  }

  static final class Libraries {
    public static void main(String[] arguments) {
      Path folder = Path.of(arguments[0]);
      try (Store store = Store.open(folder)) {
        MappedFile ring = store.map(folder.resolve("ring"), 4 * PAGE);
        show(store, ring, "agrona", Libraries::send, Libraries::receive);
        MappedFile text = store.map(folder.resolve("text"), 4 * PAGE);
        show(
            store,
            text,
            "chronicle",
            (w, s) -> bytes(w).writeUtf8(s),
            w -> bytes(w).readLimit(PAGE).readUtf8());
      }
    }

    private static void show(
        Store store,
        MappedFile file,
        String name,
        BiConsumer<Window, String> write,
        Function<Window, Object> read) {
      store.run(tx -> write.accept(tx.window(file), "kept"));
      try (Transaction tx = store.begin()) {
        write.accept(tx.window(file), "rolled back");
      }
      System.out.println(name + " " + store.update(tx -> read.apply(tx.window(file))));
    }

    private static RingBuffer ring(Window window) {
      return new OneToOneRingBuffer(
          AgronaView.of(window, 0, 2 * PAGE + RingBufferDescriptor.TRAILER_LENGTH));
    }

    private static void send(Window window, String text) {
      UnsafeBuffer message = new UnsafeBuffer(text.getBytes(StandardCharsets.US_ASCII));
      ring(window).write(1, message, 0, message.capacity());
    }

    private static Object receive(Window window) {
      List<String> texts = new ArrayList<>();
      ring(window)
          .read(
              (type, buffer, at, length) ->
                  texts.add(buffer.getStringWithoutLengthAscii(at, length)));
      return texts;
    }

    private static Bytes<?> bytes(Window window) {
      return ChronicleView.of(window, PAGE - 2, PAGE).bytesForWrite();
    }
  }
}
