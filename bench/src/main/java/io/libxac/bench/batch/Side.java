package io.libxac.bench.batch;

import java.nio.ByteBuffer;
import java.util.function.BiConsumer;

/** One side of the comparison: a new store of one map. One thread may read while another writes. */
interface Side extends AutoCloseable {
  /** Puts the entries in {@code [from, to)}, in one transaction. */
  void put(Dataset data, int from, int to);

  /** Puts one entry, as a transaction of its own. */
  void overwrite(Dataset data, int index, long generation);

  /** Adds all of a sorted set, in one transaction and in the fastest way. */
  void load(Dataset data);

  /** The rank in a key's value, read in a transaction of its own. */
  long get(byte[] key);

  /** Walks a cursor over everything, copying nothing, and returns {@link Dataset#checksum}. */
  long walk();

  /** The same with {@code BTreeMap.scan}, which copies. LMDB has only its cursor. */
  default long scan() {
    return walk();
  }

  /** Shows every key and value, for a check. */
  void visit(BiConsumer<ByteBuffer, ByteBuffer> visitor);

  void clear();

  /** What recovery would replay; it falls at a checkpoint. LMDB has no log. */
  default long logBytes() {
    return 0;
  }

  @Override
  void close();
}
