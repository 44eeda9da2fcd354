package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;

/**
 * What serializability allows. A transaction is a list of steps, each of which checks what it saw
 * against a plain array; it is explained by a state if running it alone from there gives the same.
 */
final class SerialModel {
  /** The files of a store, and a queue, with nothing concurrent about them. */
  static final class State {
    final byte[][] files;
    final List<String> queue;

    State(byte[][] files, List<String> queue) {
      this.files = Arrays.stream(files).map(byte[]::clone).toArray(byte[][]::new);
      this.queue = new ArrayList<>(queue);
    }

    ByteBuffer bytes(int file) {
      return ByteBuffer.wrap(files[file]).order(ByteOrder.LITTLE_ENDIAN);
    }

    State copy() {
      return new State(files, queue);
    }
  }

  /** The steps of one transaction, in the innermost open level of its nesting. */
  static final class Script {
    private final List<List<Predicate<State>>> levels = new ArrayList<>();

    Script() {
      beginNested();
    }

    void add(Predicate<State> step) {
      levels.get(levels.size() - 1).add(step);
    }

    void beginNested() {
      levels.add(new ArrayList<>());
    }

    /** Rolled-back steps still have to be explained, but on a copy that is thrown away. */
    void endNested(boolean committed) {
      List<Predicate<State>> steps = levels.remove(levels.size() - 1);
      add(state -> run(steps, committed ? state : state.copy()));
    }

    private static boolean run(List<Predicate<State>> steps, State state) {
      return steps.stream().allMatch(step -> step.test(state));
    }

    boolean runs(State state) {
      return run(levels.get(0), state);
    }
  }

  private final List<State> history = new ArrayList<>();

  SerialModel(State first) {
    history.add(first);
  }

  int now() {
    return history.size() - 1;
  }

  State latest() {
    return history.get(now());
  }

  /** Frees the states that no live transaction can have seen. */
  void forgetBefore(int time) {
    for (int old = time - 1; old >= 0 && history.get(old) != null; old--) {
      history.set(old, null);
    }
  }

  /** A writer takes effect at its commit. */
  void committed(Script script) {
    State next = latest().copy();
    assertThat(script.runs(next)).as("a writer saw the state just before its commit").isTrue();
    history.add(next);
  }

  /** Any other saw one state from its own lifetime; a query, the one it began in. */
  void leftNoTrace(Script script, int from, int to) {
    assertThat(history.subList(from, to + 1).stream().anyMatch(s -> script.runs(s.copy())))
        .as("a transaction that left no trace saw one consistent state")
        .isTrue();
  }
}
