package io.libxac.bench.windows;

import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.locks.LockSupport;

/**
 * Binary searches of a sorted 64 MiB table, while a second process rests or writes. A row has a key
 * and a counter for each process. Every search is checked, and the counters must equal the commits.
 */
public record TableSearch(Contender contender, Stretches stretches) implements Workload {
  private static final int ROW_BYTES = 16;
  private static final int PAGE_BYTES = 4096;
  private static final int ROWS = 4 << 20;
  private static final long PACE_NANOS = 1_000_000;

  /** What the second process does. */
  enum Other {
    RESTS,
    PACED,
    FULL_SPEED,
    THE_SAME
  }

  /** The rows of the report, in the order in which they run. */
  public enum Work {
    X_QUERY("xbeginQuery", false, Other.RESTS),
    X_QUERY_PACED("xbeginQuery beside 1,000 commits a second", false, Other.PACED),
    QUERY("query", false, Other.RESTS),
    QUERY_PACED("query beside 1,000 commits a second", false, Other.PACED),
    UPDATE("update", true, Other.RESTS),
    QUERY_BUSY("query beside a writer at full speed", false, Other.FULL_SPEED),
    UPDATE_BUSY("update beside a writer at full speed", true, Other.FULL_SPEED),
    TWO_WRITERS("two mapped writers", true, Other.THE_SAME);

    public final String title;
    private final boolean writes;
    private final Other other;

    Work(String title, boolean writes, Other other) {
      this.title = title;
      this.writes = writes;
      this.other = other;
    }

    /** Names the phase of the second process's checked updates. */
    public String othersPhase() {
      return title + ", the other";
    }
  }

  @Override
  public int processes() {
    return 2;
  }

  @Override
  public List<String> classPath() {
    return contender.jars();
  }

  @Override
  public void run(Stage stage) throws Exception {
    Path file = stage.nextFolder().resolve("table.db");
    if (stage.leads()) {
      Mapping.create(file, ROWS * ROW_BYTES, ROW_BYTES);
    }
    Client client = new Client(stage.process());
    Set<Work> inXac = EnumSet.of(Work.X_QUERY, Work.X_QUERY_PACED);
    for (boolean xac : List.of(true, false)) {
      stage.barrier();
      boolean asXac = xac && stage.leads() && !contender.isBare();
      try (Mapping mapping = asXac ? Mapping.InXac.of(file) : contender.open(file)) {
        if (!xac) {
          client.updateEveryPage(mapping);
        }
        for (Work work : Work.values()) {
          if (inXac.contains(work) == xac) {
            if (work == Work.UPDATE && stage.leads()) {
              stretches.settle(number -> client.update(mapping));
            }
            stretches.repeat(stage, () -> measure(stage, work, mapping, client));
          }
        }
        stage.barrier();
      }
    }
    stage.barrier();
    Check.equal(client.commits, Mapping.Bare.of(file).query(client::sum), "sum of the counters");
  }

  private void measure(Stage stage, Work work, Mapping mapping, Client client) throws Exception {
    stage.barrier();
    if (stage.leads() || work.other == Other.THE_SAME) {
      stage.record(
          work.title,
          stretches.time(work.writes ? n -> client.update(mapping) : n -> client.query(mapping)));
    } else if (work.other == Other.FULL_SPEED) {
      stage.record(work.othersPhase(), stretches.time(n -> client.checkedUpdate(mapping)));
    } else if (work.other == Other.PACED) {
      long start = System.nanoTime();
      Loop.Operation paced =
          number -> {
            client.checkedUpdate(mapping);
            LockSupport.parkNanos(start + (number + 1) * PACE_NANOS - System.nanoTime());
          };
      stage.record(work.othersPhase(), stretches.time(paced));
    }
  }

  private static final class Client {
    private final SplittableRandom random;
    private final int counter;
    long commits;

    Client(int process) {
      random = new SplittableRandom(process);
      counter = Long.BYTES + process * Integer.BYTES;
    }

    void query(Mapping mapping) {
      int key = random.nextInt(ROWS);
      Check.equal(key, mapping.query(table -> search(table, key)), "the row found");
    }

    void update(Mapping mapping) {
      int key = random.nextInt(ROWS);
      mapping.update(
          table -> {
            int row = search(table, key);
            Check.equal(key, row, "the row found");
            int offset = row * ROW_BYTES + counter;
            table.putInt(offset, table.getInt(offset) + 1);
          });
      commits++;
    }

    void checkedUpdate(Mapping mapping) {
      checkedUpdate(mapping, random.nextInt(ROWS));
    }

    /** A process's first store to each page of a shared mapping takes a fault in the kernel. */
    void updateEveryPage(Mapping mapping) {
      for (int row = 0; row < ROWS; row += PAGE_BYTES / ROW_BYTES) {
        checkedUpdate(mapping, row);
      }
    }

    private void checkedUpdate(Mapping mapping, int row) {
      int offset = row * ROW_BYTES + counter;
      mapping.checkedUpdate(table -> table.putInt(offset, table.getInt(offset) + 1));
      commits++;
    }

    long sum(ByteBuffer table) {
      long sum = 0;
      for (int row = 0; row < ROWS; row++) {
        sum += table.getInt(row * ROW_BYTES + counter);
      }
      return sum;
    }

    private static int search(ByteBuffer table, long key) {
      int low = 0;
      int high = ROWS;
      while (low < high) {
        int middle = (low + high) >>> 1;
        if (table.getLong(middle * ROW_BYTES) < key) {
          low = middle + 1;
        } else {
          high = middle;
        }
      }
      return low;
    }
  }
}
