package io.libxac.bench.workload;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * Two processes of two threads move money between accounts, one account a page, under each policy.
 * A transfer also counts itself in the paying account, once for each process.
 */
public record Contention(List<Integer> accountCounts, int repeats, long millis)
    implements Workload {
  private static final int PAGE_BYTES = 4096;
  private static final int THREADS = 2;

  @Override
  public int processes() {
    return 2;
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.repeat(
        1,
        repeats,
        () -> {
          for (int accounts : accountCounts) {
            for (ConflictPolicy policy : ConflictPolicy.values()) {
              measure(stage, policy, accounts);
            }
          }
        });
  }

  private void measure(Stage stage, ConflictPolicy policy, int accounts) throws Exception {
    Path folder = stage.nextFolder();
    Options options = Options.defaults().withDurability(Durability.NONDURABLE).withPolicy(policy);
    try (Store store = Store.open(folder.resolve("store"), options)) {
      MappedFile file = store.map(folder.resolve("accounts.db"), (long) accounts * PAGE_BYTES);
      long counter = (1L + stage.process()) * Long.BYTES;
      List<Retried> clients = new ArrayList<>();
      for (int thread = 0; thread < THREADS; thread++) {
        long seed = ((long) stage.process() * THREADS + thread) << 40;
        clients.add(
            new Retried(
                store,
                (tx, number) ->
                    transfer(tx.memory(file), accounts, Entries.mix(seed + number), counter)));
      }
      stage.barrier();
      Phase phase = Retried.runAll(Loop.lasting(millis, 1), clients);
      stage.record(policy + ", " + accounts + " accounts", phase);
      stage.barrier();
      try (Transaction query = store.beginQuery()) {
        Check.equal(0, sum(query.memory(file), accounts, 0), "sum of the balances");
        Check.equal(phase.operations(), sum(query.memory(file), accounts, counter), "transfers");
      }
    }
  }

  private static void transfer(Memory memory, int accounts, long random, long counter) {
    long from = (random & 0xffffff) % accounts * PAGE_BYTES;
    long to = (random >>> 40) % accounts * PAGE_BYTES;
    memory.putLong(from, memory.getLong(from) - 1);
    memory.putLong(from + counter, memory.getLong(from + counter) + 1);
    memory.putLong(to, memory.getLong(to) + 1);
  }

  private static long sum(Memory memory, int accounts, long field) {
    long sum = 0;
    for (long account = 0; account < accounts; account++) {
      sum += memory.getLong(account * PAGE_BYTES + field);
    }
    return sum;
  }
}
