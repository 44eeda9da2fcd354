package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Fifo;
import io.libxac.PlainFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Holds all that the {@link Teller}s were told against the serial model, run in the order of the
 * journal. Times are {@link System#nanoTime}, which on Linux is one clock for all processes.
 */
final class Testimony {
  /** An id and a time. */
  static final String BEGUN = "begun";

  /** An id, a time, a digest and a timestamp. */
  static final String COMMITTED = "committed";

  /** An id. The teller was told that nothing was committed. */
  static final String REFUSED = "refused";

  /** Two times, a count of updates and a digest. */
  static final String SAW = "saw";

  static final String SAW_LOCALLY = "saw-locally";

  /** An exception that no fault excuses. */
  static final String BROKEN = "broken";

  private final List<String> lines;
  private final Map<Long, Long> startById = new HashMap<>();

  /** An update's position is how many there are up to it, counting itself. */
  private final Map<Long, Integer> positionById = new HashMap<>();

  private final Map<Long, Long> digestById = new HashMap<>();
  private final List<Long> auditByCount = new ArrayList<>();

  /** By time: how many updates some caller had by then been told of. */
  private final TreeMap<Long, Long> known = new TreeMap<>(Map.of(Long.MIN_VALUE, 0L));

  private Testimony(List<String> lines) {
    this.lines = lines;
  }

  /** Checks the lines against the plain files of a stopped node, and returns a summary. */
  static String check(List<String> lines, Path folder) throws IOException {
    Testimony testimony = new Testimony(lines);
    assertThat(lines.stream().filter(line -> line.startsWith(BROKEN))).isEmpty();
    testimony.of(BEGUN).forEach(begun -> testimony.startById.put(begun[0], begun[1]));
    testimony.replay(folder);
    testimony.checkAnswers();
    testimony.checkRealTime();
    int acknowledged = testimony.of(COMMITTED).size();
    return "%d updates acknowledged, %d more committed, %d refused; %d queries, %d local"
        .formatted(
            acknowledged,
            testimony.positionById.size() - acknowledged,
            testimony.of(REFUSED).size(),
            testimony.of(SAW).size(),
            testimony.of(SAW_LOCALLY).size());
  }

  private List<long[]> of(String kind) {
    return lines.stream()
        .filter(line -> line.startsWith(kind + " "))
        .map(line -> Arrays.stream(line.split(" ")).skip(1).mapToLong(Long::parseLong).toArray())
        .toList();
  }

  private void replay(Path folder) throws IOException {
    Ledger.Model model = new Ledger.Model();
    auditByCount.add(Ledger.audit(model));
    Path copy = Files.copy(folder.resolve(Teller.JOURNAL), folder.resolveSibling("journal.copy"));
    try (PlainFile journal = PlainFile.open(copy, 0);
        PlainFile cells = PlainFile.openReadOnly(folder.resolve(Teller.CELLS));
        PlainFile growing = PlainFile.openReadOnly(folder.resolve(Teller.GROWING))) {
      for (byte[] entry; (entry = Fifo.poll(journal, Teller.QUEUE_AT)) != null; ) {
        long id = ByteBuffer.wrap(entry).getLong();
        assertThat(startById.containsKey(id)).as("update %d was begun", id).isTrue();
        assertThat(positionById.put(id, auditByCount.size()))
            .as("an earlier position of update %d, which was applied twice", id)
            .isNull();
        digestById.put(id, Ledger.update(id, model));
        auditByCount.add(Ledger.audit(model));
      }
      assertThat(journal.getLong(0)).as("the count of updates").isEqualTo(positionById.size());
      assertThat(Ledger.audit(new Ledger.Stored(cells, null, growing)))
          .as("the files, beside the serial model")
          .isEqualTo(Ledger.audit(model));
    }
  }

  private void checkAnswers() {
    TreeMap<Integer, Long> timestamps = new TreeMap<>();
    for (long[] commit : of(COMMITTED)) {
      Integer position = positionById.get(commit[0]);
      assertThat(position).as("the position of acknowledged update %d", commit[0]).isNotNull();
      assertThat(commit[2])
          .as("what update %d read", position)
          .isEqualTo(digestById.get(commit[0]));
      timestamps.put(position, commit[3]);
      known.merge(commit[1], (long) position, Math::max);
    }
    assertThat(List.copyOf(timestamps.values())).isNotEmpty().isSorted().doesNotHaveDuplicates();
    for (long[] refusal : of(REFUSED)) {
      assertThat(positionById.get(refusal[0])).as("the position of a refused update").isNull();
    }
    for (String kind : List.of(SAW, SAW_LOCALLY)) {
      for (long[] query : of(kind)) {
        assertThat(query[2]).as("updates that a query saw").isLessThan(auditByCount.size());
        assertThat(query[3])
            .as("what a query saw after %d updates", query[2])
            .isEqualTo(auditByCount.get((int) query[2]));
        known.merge(query[1], query[2], Math::max);
      }
    }
  }

  private void checkRealTime() {
    long most = 0;
    for (Map.Entry<Long, Long> moment : known.entrySet()) {
      most = Math.max(most, moment.getValue());
      moment.setValue(most);
    }
    for (long[] query : of(SAW)) {
      assertThat(query[2])
          .as("a stale query: the updates that it saw, beside those known before it began")
          .isGreaterThanOrEqualTo(known.lowerEntry(query[0]).getValue());
    }
    positionById.forEach(
        (id, position) ->
            assertThat((long) position)
                .as("an update's position, beside those known before it began")
                .isGreaterThan(known.lowerEntry(startById.get(id)).getValue()));
  }
}
