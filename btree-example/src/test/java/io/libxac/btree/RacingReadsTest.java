package io.libxac.btree;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.PlainFile;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A read that races with another thread's changes to one tree is right, or is refused. */
class RacingReadsTest {
  private static final byte[] KEY = {5};

  enum Read {
    GET,
    GET_INTO_A_BUFFER,
    SCAN,
    CURSOR;

    byte firstByte(BTree tree) {
      ByteBuffer found = ByteBuffer.allocate(1);
      switch (this) {
        case GET -> found.put(tree.get(KEY));
        case GET_INTO_A_BUFFER -> tree.get(KEY, found);
        case SCAN -> tree.scan(KEY, null, (key, value) -> found.put(value).hasRemaining());
        default -> {
          Cursor cursor = tree.cursor(KEY, null);
          assertThat(cursor.next()).isTrue();
          found.put(cursor.value().getByte(0));
        }
      }
      return found.get(0);
    }
  }

  @ParameterizedTest
  @EnumSource
  void noReadGivesAnotherEntry(Read read, @TempDir Path folder) {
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
                  unlessRefused(change);
                }
              },
              task -> new Thread(task).start());
      try {
        for (int i = 0; (i < 30_000 || changes.get() < 10_000) && !writer.isDone(); i++) {
          unlessRefused(() -> assertThat(read.firstByte(tree)).isEqualTo(KEY[0]));
        }
      } finally {
        done.set(true);
        writer.join();
      }
      tree.verify();
    }
  }

  private static void unlessRefused(Runnable use) {
    try {
      use.run();
    } catch (IllegalStateException e) {
      assertThat(e).hasMessageContaining("two threads");
    }
  }
}
