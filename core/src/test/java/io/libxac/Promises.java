package io.libxac;

import java.util.Arrays;
import java.util.List;

/** What a store has told a {@link Ledger}'s writers, and so what it must hold. Thread-safe. */
final class Promises {
  /** The fewest and the most commits that each writer may have. */
  record Bounds(long[] least, long[] most) {
    void check(int writer, long count) {
      if (count < least[writer] || count > most[writer]) {
        throw new AssertionError(
            "writer %d has %d commits, but was promised from %d to %d"
                .formatted(writer, count, least[writer], most[writer]));
      }
    }

    Bounds withLeast(long[] other) {
      return new Bounds(other, most);
    }

    /** For a look at a store whose writers are still at work. */
    Bounds withSlack() {
      return new Bounds(least, Arrays.stream(most).map(count -> count + 10_000).toArray());
    }

    boolean allowsNothing() {
      return Arrays.stream(least).allMatch(count -> count == 0);
    }
  }

  private final long[] least = new long[Ledger.WRITERS];
  private final long[] most = new long[Ledger.WRITERS];

  /** One more commit of this writer may be there. */
  synchronized void doubt(int writer) {
    most[writer]++;
  }

  /** A number that comes twice means that the first commit with it was lost. */
  synchronized void acknowledge(int writer, long n) {
    if (n <= least[writer] || n > most[writer]) {
      throw new AssertionError(
          "writer %d made commit %d when it had been promised %d and had tried %d"
              .formatted(writer, n, least[writer], most[writer]));
    }
    least[writer] = n;
    most[writer] = n;
  }

  /** Any failure but {@link CommitUnknownException} promises that nothing was committed. */
  void commit(Ledger ledger, int writer) {
    doubt(writer);
    try {
      acknowledge(writer, ledger.commit(writer));
    } catch (XacException | Error e) {
      synchronized (this) {
        most[writer] -= e instanceof CommitUnknownException ? 0 : 1;
      }
      throw e;
    }
  }

  /** Takes in all that a dead {@link LedgerWorker} printed. */
  void bury(List<String> output, int... writers) {
    for (String line : output) {
      String[] words = line.split(" ");
      if (words[0].equals("ack")) {
        doubt(Integer.parseInt(words[1]));
        acknowledge(Integer.parseInt(words[1]), Long.parseLong(words[2]));
      } else if (words[0].equals("failed")) {
        throw new AssertionError(
            String.join("\n", output.subList(output.indexOf(line), output.size())));
      }
    }
    Arrays.stream(writers).forEach(this::doubt);
  }

  /** These counts have been read from the store, and so are settled. */
  synchronized void settle(long[] counts) {
    System.arraycopy(counts, 0, least, 0, counts.length);
    System.arraycopy(counts, 0, most, 0, counts.length);
  }

  synchronized Bounds bounds() {
    return new Bounds(least.clone(), most.clone());
  }
}
