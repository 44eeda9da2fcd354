package io.libxac.identifiers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.UnknownTransactionException;
import io.libxac.files.Failpoint;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Identifiers that travel as text between real processes, some of which are killed. */
class IdsAcrossProcessesTest extends StoreFixture {
  private Child start(Durability level) {
    List<String> flags = List.of("-Dlibxac.test.failpoint=NONE:1");
    return Child.start(flags, Peer.class, storeFolder(), dataFile(), level);
  }

  private static String ask(Child peer, String request) {
    peer.send(request);
    return peer.await("answer");
  }

  private static TransactionId begin(Child peer) {
    return TransactionId.parse(ask(peer, "begin"));
  }

  @Test
  void bothProcessesSeeThePapersOrder() {
    open(Options.defaults(), PAGE);
    try (Child peer = start(Durability.DURABLE)) {
      TransactionId x = begin(peer);
      TransactionId y;
      try (Transaction tx = store.begin()) {
        y = tx.id();
        assertThat(store.isSerializedBefore(x, y) || store.isSerializedBefore(y, x)).isFalse();
        assertThat(ask(peer, "compare " + x + " " + y)).isEqualTo("false false");
        tx.commit();
      }
      assertThat(ask(peer, "compare " + x + " " + y)).isEqualTo("false true");
      assertThat(store.isDone(x)).isFalse();
      ask(peer, "commit NONE");
      assertThat(store.isDone(x)).isTrue();
      assertThat(ask(peer, "compare " + x + " " + y)).isEqualTo("false true");

      TransactionId killed = begin(peer);
      assertThat(store.isAborted(killed)).isFalse();
      peer.kill();
      assertThat(store.isAborted(killed)).isTrue();
      assertThat(store.isSerializedBefore(killed, x)).isTrue();
    }
  }

  @ParameterizedTest
  @CsvSource({"DURABLE,COMMIT_PUBLISHED,true", "NONDURABLE,COMMIT_INSTALLED,false"})
  void aSurvivorLearnsWhatBecameOfACommit(Durability level, Failpoint point, boolean committed) {
    open(Options.defaults().withDurability(level), PAGE);
    try (Child peer = start(level)) {
      TransactionId id = begin(peer);
      peer.send("commit " + point);
      assertThat(peer.exitCode()).isEqualTo(137);
      assertThat(store.isDone(id)).isEqualTo(committed);
      assertThat(store.isAborted(id)).isEqualTo(!committed);
      assertThat(get(0)).isEqualTo(committed ? 1 : 0);
    }
  }

  /** Recovery accepts a logged commit that nobody saw, unless somebody was told that it aborted. */
  @ParameterizedTest
  @CsvSource({"true", "false"})
  void recoveryNeverContradictsAnAnswer(boolean asked) {
    TransactionId id;
    try (Child victim = start(Durability.DURABLE);
        Child witness = start(Durability.DURABLE)) {
      witness.await("ready");
      id = begin(victim);
      victim.send("commit " + Failpoint.COMMIT_LOGGED);
      assertThat(victim.exitCode()).isEqualTo(137);
      if (asked) {
        assertThat(ask(witness, "aborted " + id)).isEqualTo("true");
      }
    }
    open(Options.defaults(), PAGE);
    assertThat(get(0)).isEqualTo(asked ? 0 : 1);
    assertThat(store.isDone(id)).isEqualTo(!asked);
    assertThat(store.isAborted(id)).isEqualTo(asked);
  }

  @Test
  void answersAreLostWithTheData() throws IOException {
    TransactionId id;
    try (Child peer = start(Durability.NONDURABLE)) {
      begin(peer);
      ask(peer, "commit NONE");
      ask(peer, "checkpoint");
      id = begin(peer);
      ask(peer, "commit NONE");
    }
    Files.delete(storeFolder().resolve("xac.control"));
    open(FAST.withSuspectDataAccepted(true), PAGE);
    for (int round = 0; round < 2; round++) {
      assertThatThrownBy(() -> store.isDone(id))
          .isInstanceOf(UnknownTransactionException.class)
          .hasMessageContaining("lost");
      assertThat(store.isDone(store.update(Transaction::id))).isTrue();
    }
  }

  /** Answers one request a line. Each of its transactions adds 1 to the file's first word. */
  static final class Peer {
    public static void main(String[] arguments) throws IOException {
      Options options = Options.defaults().withDurability(Durability.valueOf(arguments[2]));
      Store store = Store.open(Path.of(arguments[0]), options);
      MappedFile file = store.map(Path.of(arguments[1]), PAGE);
      System.out.println("ready");
      BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
      Transaction tx = null;
      for (String line; (line = input.readLine()) != null; ) {
        String[] words = line.split(" ", -1);
        Object answer = "";
        switch (words[0]) {
          case "begin" -> {
            tx = store.begin();
            tx.memory(file).addLong(0, 1);
            answer = tx.call(joined -> store.update(Transaction::id));
          }
          case "commit" -> {
            Failpoint.rearm(words[1] + ":1");
            tx.commit();
          }
          case "checkpoint" -> store.checkpoint();
          case "aborted" -> answer = store.isAborted(TransactionId.parse(words[1]));
          default -> {
            TransactionId one = TransactionId.parse(words[1]);
            TransactionId two = TransactionId.parse(words[2]);
            answer = store.isSerializedBefore(one, two) + " " + store.isSerializedBefore(two, one);
          }
        }
        System.out.println("answer " + answer);
      }
    }
  }
}
