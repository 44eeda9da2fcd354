package io.libxac.bench.workload;

import io.libxac.bench.engine.Engine;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Gets and scans of an engine that should hold exactly the given entries. All are checked. */
final class Reads {
  private final Engine.Client client;
  private final Entries entries;
  private final byte[] keyBytes = new byte[Engine.KEY_BYTES];
  private long keySum;
  private long valueSum;
  private long gets;

  Reads(Engine.Client client, Entries entries) {
    this.client = client;
    this.entries = entries;
    for (long number = 0; number < entries.count(); number++) {
      keySum += Long.reverseBytes(entries.key(number));
      valueSum += Entries.valueSum(entries.key(number));
    }
  }

  /** Untimed: the count, the set of keys, their order, and every byte of every value. */
  void audit() throws Exception {
    OrderedKeys keys = new OrderedKeys();
    client.scan(keys, new ExactValues(keys));
    Check.equal(entries.count(), keys.count, "entries read back");
    Check.equal(keySum, keys.sum, "checksum of the keys read back");
  }

  Phase gets(long millis) throws Exception {
    return gets(Loop.lasting(millis, 16));
  }

  Phase gets(Loop loop) throws Exception {
    Entries.Summer value = new Entries.Summer();
    return loop.run(
        number -> {
          long key = entries.randomKey(gets++);
          value.sum = 0;
          Check.that(client.get(Entries.encodeKey(key, keyBytes), value), "a get missed");
          Check.equal(Entries.valueSum(key), value.sum, "checksum of a value");
        });
  }

  /** Whole scans, as many as fit in the time. An operation is one entry. */
  Phase scans(long millis) throws Exception {
    long start = System.nanoTime();
    long scans = Loop.lasting(millis, 1).run(number -> scan()).operations();
    return new Phase().ran(scans * entries.count(), start);
  }

  private void scan() throws Exception {
    Entries.Summer keys = new Entries.Summer();
    Entries.Summer values = new Entries.Summer();
    client.scan(keys, values);
    Check.equal(entries.count(), keys.calls, "entries scanned");
    Check.equal(keySum, keys.sum, "checksum of the keys scanned");
    Check.equal(valueSum, values.sum, "checksum of the values scanned");
  }

  private static final class OrderedKeys implements Engine.Reader {
    long last;
    long count;
    long sum;

    @Override
    public void read(byte[] bytes, int length) {
      read(ByteBuffer.wrap(bytes, 0, length));
    }

    @Override
    public void read(ByteBuffer bytes) {
      Check.equal(Engine.KEY_BYTES, bytes.limit(), "length of a key");
      long key = bytes.order(ByteOrder.BIG_ENDIAN).getLong(0);
      Check.that(count == 0 || Long.compareUnsigned(last, key) < 0, "keys are out of order");
      last = key;
      count++;
      sum += Long.reverseBytes(key);
    }
  }

  private static final class ExactValues implements Engine.Reader {
    private final byte[] expected = new byte[Entries.VALUE_BYTES];
    private final byte[] copy = new byte[Entries.VALUE_BYTES];
    private final OrderedKeys keys;

    ExactValues(OrderedKeys keys) {
      this.keys = keys;
    }

    @Override
    public void read(byte[] bytes, int length) {
      Entries.encodeValue(keys.last, expected);
      Check.that(
          Arrays.equals(expected, 0, expected.length, bytes, 0, length),
          "a value read back is not the one written");
    }

    @Override
    public void read(ByteBuffer bytes) {
      Check.equal(copy.length, bytes.limit(), "length of a value");
      bytes.get(0, copy);
      read(copy, copy.length);
    }
  }
}
