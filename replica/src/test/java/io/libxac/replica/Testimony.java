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
import java.util.Comparator;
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

  /** An update's id, and the identifier of one attempt at it. */
  static final String NAMED = "named";

  /** An identifier, and whether it is done, is aborted, and follows the last one that was done. */
  static final String JUDGED = "judged";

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
    int identifiers = testimony.checkIdentifiers();
    int acknowledged = testimony.of(COMMITTED).size();
    return "%d updates acknowledged, %d more committed, %d refused; %d queries, %d local; %d identifiers"
        .formatted(
            acknowledged,
            testimony.positionById.size() - acknowledged,
            testimony.of(REFUSED).size(),
            testimony.of(SAW).size(),
            testimony.of(SAW_LOCALLY).size(),
            identifiers);
  }

  private static List<String[]> words(List<String> lines, String kind) {
    return lines.stream()
        .filter(line -> line.startsWith(kind + " "))
        .map(line -> line.split(" "))
        .toList();
  }

  /** Every identifier that was handed out. Those of acknowledged updates come last, in order. */
  static List<String> identifiers(List<String> lines) {
    Map<String, Long> timestamps = new HashMap<>();
    words(lines, COMMITTED).forEach(said -> timestamps.put(said[1], Long.valueOf(said[4])));
    return words(lines, NAMED).stream()
        .sorted(Comparator.comparing(said -> timestamps.getOrDefault(said[1], 0L)))
        .map(said -> said[2])
        .toList();
  }

  /** An identifier is done, on every node, just if it is of the last attempt at a commit. */
  private int checkIdentifiers() {
    Map<Long, String> lastAttempts = new HashMap<>();
    words(lines, NAMED).forEach(said -> lastAttempts.put(Long.valueOf(said[1]), said[2]));
    Map<String, Integer> positions = new HashMap<>();
    lastAttempts.forEach((id, identifier) -> positions.put(identifier, positionById.get(id)));
    List<String> all = identifiers(lines);
    assertThat(all).doesNotHaveDuplicates();
    assertThat(words(lines, JUDGED).stream().map(said -> said[1]).distinct()).hasSameSizeAs(all);
    int previous = 0;
    for (String[] said : words(lines, JUDGED)) {
      previous = said[1].equals(all.get(0)) ? 0 : previous; // The next node's answers begin.
      Integer position = positions.get(said[1]);
      assertThat(said[2]).as("whether %s is done", said[1]).isEqualTo("" + (position != null));
      if (position != null) {
        assertThat(said[3]).as("whether %s is aborted too", said[1]).isEqualTo("false");
        assertThat(said[4]).as("the order of %s", said[1]).isEqualTo("" + (previous < position));
        previous = position;
      }
    }
    return all.size();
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
