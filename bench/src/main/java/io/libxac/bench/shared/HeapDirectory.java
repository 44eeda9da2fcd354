package io.libxac.bench.shared;

import io.libxac.Heap;
import io.libxac.Region;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.LongStream;
import java.util.zip.CRC32;
import org.apache.lucene.store.BaseDirectory;
import org.apache.lucene.store.ByteBuffersDataInput;
import org.apache.lucene.store.ByteBuffersDataOutput;
import org.apache.lucene.store.ByteBuffersIndexInput;
import org.apache.lucene.store.ByteBuffersIndexOutput;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.IndexOutput;
import org.apache.lucene.store.NoLockFactory;

/**
 * A Lucene directory in one file. Each of its files is a block of a {@link Heap}, and so is the
 * list of them.
 */
final class HeapDirectory extends BaseDirectory {
  private static final String LIST = "files";

  private record Block(long offset, int length) {}

  private final Region region;
  private final Map<String, Block> files = new TreeMap<>();

  /**
   * Lucene goes on reading a file that it has deleted, so its block is freed only by {@link #save}.
   */
  private final List<Long> deleted = new ArrayList<>();

  HeapDirectory(Region region) {
    super(NoLockFactory.INSTANCE);
    this.region = region;
    long list = heap().root(LIST);
    if (list != 0) {
      ByteBuffer bytes = region.buffer().position((int) list);
      for (int count = bytes.getInt(); count > 0; count--) {
        byte[] name = new byte[bytes.get()];
        bytes.get(name);
        Block block = new Block(bytes.getLong(), bytes.getInt());
        files.put(new String(name, StandardCharsets.US_ASCII), block);
      }
    }
  }

  private Heap heap() {
    return Heap.open(region.memory());
  }

  private long store(byte[] bytes, int length) {
    long offset = heap().malloc(length);
    region.memory().putBytes(offset, bytes, 0, length);
    return offset;
  }

  /** Ends an update, once no reader has a deleted file open. */
  void save() {
    deleted.forEach(heap()::free);
    deleted.clear();
    ByteBuffer bytes =
        ByteBuffer.allocate(4 + files.size() * (Byte.MAX_VALUE + 13)).putInt(files.size());
    files.forEach(
        (name, block) ->
            bytes
                .put((byte) name.length())
                .put(name.getBytes(StandardCharsets.US_ASCII))
                .putLong(block.offset())
                .putInt(block.length()));
    heap().free(heap().root(LIST));
    heap().setRoot(LIST, store(bytes.array(), bytes.position()));
  }

  private Block block(String name) throws NoSuchFileException {
    Block block = files.get(name);
    if (block == null) {
      throw new NoSuchFileException(name);
    }
    return block;
  }

  @Override
  public String[] listAll() {
    return files.keySet().toArray(String[]::new);
  }

  @Override
  public void deleteFile(String name) throws IOException {
    deleted.add(block(name).offset());
    files.remove(name);
  }

  @Override
  public long fileLength(String name) throws IOException {
    return block(name).length();
  }

  @Override
  public IndexOutput createOutput(String name, IOContext context) {
    files.put(name, new Block(0, 0));
    return new ByteBuffersIndexOutput(
        new ByteBuffersDataOutput(),
        name,
        name,
        new CRC32(),
        output -> {
          byte[] bytes = output.toArrayCopy();
          files.put(name, new Block(store(bytes, bytes.length), bytes.length));
        });
  }

  @Override
  public IndexOutput createTempOutput(String prefix, String suffix, IOContext context) {
    return createOutput(
        LongStream.iterate(0, n -> n + 1)
            .mapToObj(n -> getTempFileName(prefix, suffix, n))
            .filter(name -> !files.containsKey(name))
            .findFirst()
            .orElseThrow(),
        context);
  }

  @Override
  public void rename(String from, String to) throws IOException {
    files.put(to, block(from));
    files.remove(from);
  }

  @Override
  public IndexInput openInput(String name, IOContext context) throws IOException {
    Block block = block(name);
    return new ByteBuffersIndexInput(
        new ByteBuffersDataInput(List.of(region.buffer(block.offset(), block.length()))), name);
  }

  @Override
  public Set<String> getPendingDeletions() {
    return Set.of();
  }

  @Override
  public void sync(Collection<String> names) {}

  @Override
  public void syncMetaData() {}

  @Override
  public void close() {}
}
