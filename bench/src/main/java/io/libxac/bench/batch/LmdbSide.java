package io.libxac.bench.batch;

import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import org.lmdbjava.Cursor;
import org.lmdbjava.Dbi;
import org.lmdbjava.DbiFlags;
import org.lmdbjava.Env;
import org.lmdbjava.EnvFlags;
import org.lmdbjava.PutFlags;
import org.lmdbjava.Txn;

/** LMDB's unnamed database, with MDB_WRITEMAP, reused direct buffers and one renewed reader. */
final class LmdbSide implements Side {
  private static final PutFlags[] NO_FLAGS = {};
  private static final PutFlags[] APPEND = {PutFlags.MDB_APPEND};
  private static final int MAX_KEY_BYTES = 511;

  /** A writer beside a reader that is descheduled cannot reuse pages, and needs much room. */
  private static final long SPARE_BYTES = 4L << 30;

  private final Env<ByteBuffer> environment;
  private final Dbi<ByteBuffer> table;
  private final Txn<ByteBuffer> reader;
  private final ByteBuffer readKey = ByteBuffer.allocateDirect(MAX_KEY_BYTES);
  private final ByteBuffer writtenKey = ByteBuffer.allocateDirect(MAX_KEY_BYTES);
  private final ByteBuffer value = Dataset.filled(ByteBuffer.allocateDirect(Dataset.VALUE_BYTES));

  LmdbSide(Path folder, int entries, boolean durable) {
    List<EnvFlags> flags = new ArrayList<>(List.of(EnvFlags.MDB_NOTLS, EnvFlags.MDB_WRITEMAP));
    if (!durable) {
      flags.add(EnvFlags.MDB_NOSYNC);
    }
    environment =
        Env.create()
            .setMapSize((1024L * entries + SPARE_BYTES) & -(1L << 20))
            .open(folder.toFile(), flags.toArray(new EnvFlags[0]));
    table = environment.openDbi((byte[]) null, DbiFlags.MDB_CREATE);
    reader = environment.txnRead();
    reader.reset();
  }

  private ByteBuffer key(Dataset data, int index) {
    return writtenKey.clear().put(data.keys()[index]).flip();
  }

  @Override
  public void put(Dataset data, int from, int to) {
    try (Txn<ByteBuffer> writer = environment.txnWrite()) {
      for (int i = from; i < to; i++) {
        table.put(writer, key(data, i), data.value(value, i, 0), NO_FLAGS);
      }
      writer.commit();
    }
  }

  @Override
  public void overwrite(Dataset data, int index, long generation) {
    try (Txn<ByteBuffer> writer = environment.txnWrite()) {
      table.put(writer, key(data, index), data.value(value, index, generation), NO_FLAGS);
      writer.commit();
    }
  }

  @Override
  public void load(Dataset data) {
    try (Txn<ByteBuffer> writer = environment.txnWrite()) {
      try (Cursor<ByteBuffer> cursor = table.openCursor(writer)) {
        for (int i = 0; i < data.count(); i++) {
          cursor.put(key(data, i), data.value(value, i, 0), APPEND);
        }
      }
      writer.commit();
    }
  }

  @Override
  public long get(byte[] key) {
    reader.renew();
    ByteBuffer found = table.get(reader, readKey.clear().put(key).flip());
    long rank = found == null ? -1 : found.getLong(0);
    reader.reset();
    return rank;
  }

  @Override
  public long walk() {
    long sum = 0;
    reader.renew();
    try (Cursor<ByteBuffer> cursor = table.openCursor(reader)) {
      for (boolean more = cursor.first(); more; more = cursor.next()) {
        sum += cursor.key().remaining() + cursor.val().getLong(0);
      }
    }
    reader.reset();
    return sum;
  }

  @Override
  public void visit(BiConsumer<ByteBuffer, ByteBuffer> visitor) {
    reader.renew();
    try (Cursor<ByteBuffer> cursor = table.openCursor(reader)) {
      for (boolean more = cursor.first(); more; more = cursor.next()) {
        visitor.accept(cursor.key(), cursor.val());
      }
    }
    reader.reset();
  }

  @Override
  public void clear() {
    try (Txn<ByteBuffer> writer = environment.txnWrite()) {
      table.drop(writer);
      writer.commit();
    }
  }

  @Override
  public void close() {
    reader.close();
    environment.close();
  }
}
