package io.libxac.sharing;

import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Shared;
import io.libxac.fixtures.StoreFixture;
import java.util.concurrent.BrokenBarrierException;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;

/** A store with shared counters, whose builds are counted. */
abstract class SharedFixture extends StoreFixture {
  final AtomicInteger builds = new AtomicInteger();
  Shared<Counters> counters;

  void share(Options options) {
    open(options, Counters.BYTES);
    counters = share(file);
  }

  Shared<Counters> share(MappedFile mapped) {
    return store.share(
        mapped,
        buffer -> {
          builds.incrementAndGet();
          return new Counters(buffer);
        });
  }

  Shared<Counters> another(String name) {
    return share(store.map(folder.resolve(name), Counters.BYTES));
  }

  long total() {
    return counters.query(Counters::checkedTotal);
  }

  static void meet(CyclicBarrier barrier) {
    try {
      barrier.await(60, TimeUnit.SECONDS);
    } catch (InterruptedException | BrokenBarrierException | TimeoutException e) {
      throw new AssertionError(e);
    }
  }
}
