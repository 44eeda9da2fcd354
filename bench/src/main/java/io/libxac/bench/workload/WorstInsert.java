package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.bench.engine.Engine;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import java.util.Locale;

/**
 * One thread fills an empty store, one insert to a transaction, and times every insert. A new JVM
 * runs it, after a single insert into another store has loaded the classes.
 */
public record WorstInsert(EngineKind engine, Durability durability, Order order, int entries)
    implements EngineWorkload {
  public static final String INSERT = "insert";

  /** The order in which the keys come. */
  public enum Order {
    RANDOM,
    SORTED,
    /** Runs of 4,096 descending keys, each at a random place. */
    BURSTS;

    private static final int BURST_BITS = 12;

    long key(long number) {
      return switch (this) {
        case RANDOM -> Entries.mix(number);
        case SORTED -> number;
        case BURSTS -> Entries.mix(number >>> BURST_BITS) - (number & ((1 << BURST_BITS) - 1));
      };
    }

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  @Override
  public void run(Stage stage) throws Exception {
    fill(stage, 1);
    stage.record(INSERT, fill(stage, entries));
  }

  private Phase fill(Stage stage, int count) throws Exception {
    Engine tree =
        engine.open(
            new Engine.Setup(
                stage.nextFolder(),
                durability,
                Entries.VALUE_BYTES,
                count,
                false,
                order == Order.SORTED));
    Engine.Client client = tree.client();
    byte[] key = new byte[Engine.KEY_BYTES];
    byte[] value = new byte[Entries.VALUE_BYTES];
    Phase phase =
        Loop.times(count)
            .run(
                number -> {
                  long bits = order.key(number);
                  client.put(Entries.encodeKey(bits, key), Entries.encodeValue(bits, value));
                });
    tree.verify();
    Entries.Summer keys = new Entries.Summer();
    Entries.Summer values = new Entries.Summer();
    client.scan(keys, values);
    long sum = 0;
    for (long number = 0; number < count; number++) {
      sum += Entries.valueSum(order.key(number));
    }
    Check.equal(count, keys.calls, "entries");
    Check.equal(sum, values.sum, "sum of the values");
    tree.syncAndClose();
    return phase;
  }
}
