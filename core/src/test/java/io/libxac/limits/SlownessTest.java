package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Options;
import io.libxac.Stats;
import io.libxac.Transaction;
import io.libxac.WindowMode;
import io.libxac.fixtures.StoreFixture;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.Test;

/** Each cause of slowness shows in its own figure. */
class SlownessTest extends StoreFixture {
  @Test
  void checkedAccessWithNoLogTakesNoFaultAndWaitsOnlyForCheckpoints() {
    open(FAST, 2048 * PAGE);
    for (int page = 0; page < 2048; page++) {
      put((long) page * PAGE, 1);
    }
    Stats stats = store.stats();
    assertThat(stats.checkpointWait()).isPositive();
    assertThat(stats.pageFaults() + stats.reruns()).isZero();
    assertThat(stats.syncWait().plus(stats.turnWait())).isZero();
  }

  @Test
  void durableCommitsWaitForSyncs() {
    open(Options.defaults(), PAGE);
    put(0, 1);
    assertThat(store.stats().syncWait()).isPositive();
  }

  @Test
  void faultsAreCounted() {
    open(FAST.withWindowMode(WindowMode.STRICT), 16 * PAGE);
    store.run(
        tx -> {
          ByteBuffer buffer = tx.window(file).buffer(0, 16 * PAGE);
          buffer.put(0, (byte) 1).put(3 * PAGE, (byte) 1).put(9 * PAGE, (byte) 1);
        });
    assertThat(store.stats().pageFaults()).isEqualTo(3);
  }

  @Test
  void aFailedSpeculationIsARerun() {
    open();
    int[] runs = {0};
    store.run(
        tx -> {
          tx.window(file).buffer(0, PAGE).putLong(0, 1);
          if (runs[0]++ == 0) {
            put(PAGE, 1);
          }
        });
    assertThat(store.stats().reruns()).isEqualTo(1);
    assertThat(store.stats().aborts()).isZero();
  }

  @Test
  void anAbortIsAnEventWithItsStackFileAndOffset() throws IOException {
    open();
    Path events = folder.resolve("events.jfr");
    try (Recording recording = new Recording();
        Transaction loser = store.begin()) {
      recording.enable("io.libxac.Abort").withStackTrace();
      recording.start();
      loser.memory(file).putLong(0, loser.memory(file).getLong(2 * PAGE + 200));
      put(2 * PAGE + 208, 1);
      assertThat(commits(loser)).isFalse();
      recording.dump(events);
    }
    assertThat(RecordingFile.readAllEvents(events))
        .filteredOn(event -> event.getEventType().getName().equals("io.libxac.Abort"))
        .singleElement()
        .satisfies(
            event -> {
              assertThat(event.getString("file")).isEqualTo(file.path().toString());
              assertThat(event.getLong("offset")).isEqualTo(2 * PAGE + 192);
              assertThat(event.getStackTrace().getFrames())
                  .anyMatch(frame -> frame.getMethod().getName().startsWith("anAbortIs"));
            });
  }
}
