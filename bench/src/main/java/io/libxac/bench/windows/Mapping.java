package io.libxac.bench.windows;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.Store;
import io.libxac.Xac;
import io.libxac.bench.harness.Check;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.function.ToLongFunction;

/** A whole file as a buffer, and a way to run a piece of work on it. */
interface Mapping extends AutoCloseable {
  long query(ToLongFunction<ByteBuffer> body);

  void update(Consumer<ByteBuffer> body);

  /** An update with checked access, where there is such a thing. */
  default void checkedUpdate(Consumer<Memory> body) {
    update(buffer -> body.accept(new BufferMemory(buffer)));
  }

  @Override
  void close();

  /** Writes a file of rows that lie so many bytes apart. Each starts with its number. */
  static void create(Path file, int lengthBytes, int rowBytes) throws IOException {
    ByteBuffer chunk = ByteBuffer.allocate(1 << 20).order(LITTLE_ENDIAN);
    try (OutputStream out = Files.newOutputStream(file)) {
      for (int start = 0; start < lengthBytes; start += chunk.capacity()) {
        for (int offset = 0; offset < chunk.capacity(); offset += rowBytes) {
          chunk.putLong(offset, (start + offset) / rowBytes);
        }
        out.write(chunk.array());
      }
    }
  }

  /** A shared mapping with no transactions. */
  record Bare(ByteBuffer buffer) implements Mapping {
    static Bare of(Path file) throws IOException {
      try (FileChannel channel = FileChannel.open(file, READ, WRITE)) {
        return new Bare(
            channel.map(FileChannel.MapMode.READ_WRITE, 0, channel.size()).order(LITTLE_ENDIAN));
      }
    }

    @Override
    public long query(ToLongFunction<ByteBuffer> body) {
      return body.applyAsLong(buffer);
    }

    @Override
    public void update(Consumer<ByteBuffer> body) {
      body.accept(buffer);
    }

    @Override
    public void close() {}
  }

  /** {@code store.query} and {@code store.run}, with a new buffer in each. */
  record InStore(Store store, MappedFile file, int length) implements Mapping {
    static InStore of(Path file) throws IOException {
      Store store = Store.open(file.resolveSibling("store"), Contender.options());
      return new InStore(store, store.map(file, 0), Math.toIntExact(Files.size(file)));
    }

    @Override
    public long query(ToLongFunction<ByteBuffer> body) {
      return store.query(tx -> body.applyAsLong(tx.window(file).buffer(0, length)));
    }

    @Override
    public void update(Consumer<ByteBuffer> body) {
      store.run(tx -> body.accept(tx.window(file).buffer(0, length)));
    }

    @Override
    public void checkedUpdate(Consumer<Memory> body) {
      store.run(tx -> body.accept(tx.memory(file)));
    }

    @Override
    public void close() {
      store.close();
    }
  }

  /** {@code xbeginQuery} and {@code xbegin}, with one buffer for all. */
  record InXac(ByteBuffer buffer) implements Mapping {
    static InXac of(Path file) throws IOException {
      Xac.xInit(file.resolveSibling("store"), Contender.options());
      int length = Math.toIntExact(Files.size(file));
      return new InXac(Xac.xMmap(file, length).buffer(0, length));
    }

    @Override
    public long query(ToLongFunction<ByteBuffer> body) {
      Xac.xbeginQuery();
      long result = body.applyAsLong(buffer);
      Check.that(Xac.xendQuery() == Status.COMMITTED, "a query did not commit");
      return result;
    }

    @Override
    public void update(Consumer<ByteBuffer> body) {
      do {
        Xac.xbegin();
        body.accept(buffer);
      } while (Xac.xend() != Status.COMMITTED);
    }

    @Override
    public void close() {
      Xac.xShutdown();
    }
  }
}
