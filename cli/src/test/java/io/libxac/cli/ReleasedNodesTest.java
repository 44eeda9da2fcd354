package io.libxac.cli;

import static io.libxac.cli.ThreeNodes.HERE;
import static io.libxac.cli.ThreeNodes.ITEMS;
import static io.libxac.cli.ThreeNodes.LABELS;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Store;
import io.libxac.replica.Node;
import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The folders of a release's nodes, and the entries in their logs, serve this code. */
@Release.Needed
@ParameterizedClass
@MethodSource(Release.SINCE_0_2_0)
class ReleasedNodesTest {
  @TempDir static Path classes;
  private static ReleasedProgram program;

  @Parameter Release release;
  @TempDir Path folder;
  private int count;

  @BeforeParameterizedClassInvocation
  static void compile(Release release) {
    program = ReleasedProgram.compile(release, ThreeNodes.class, classes);
    Ratis.prepare(); // Keeps its log quiet.
  }

  /** The third node stays down, so the one that lags has to apply what the release logged. */
  @ParameterizedTest(name = "closed: {0}")
  @ValueSource(booleans = {true, false})
  void aClusterGoesOnFromItsFolders(boolean closed) throws IOException {
    String addresses = addresses();
    ReleasedProgram.end(program.writeOnTheRelease(folder, addresses), closed);
    List<String> names = Files.readAllLines(folder.resolve("roles"));
    Path writer = folder.resolve(names.get(0));
    Path laggard = folder.resolve(names.get(1));
    assertThat(Files.exists(writer.resolve("xac.control"))).isEqualTo(!closed);
    assertThat(laggard.resolve(ThreeNodes.COUNTER)).doesNotExist();

    Map<String, Node> nodes = new HashMap<>();
    try {
      ThreeNodes.open(folder, addresses, names, nodes);
      nodes.values().forEach(node -> assertWhole(node, 0));
      Store store = nodes.get(names.get(1)).store();
      Contents.in(store, HERE).add(ITEMS);
      Labels.in(store, HERE).add(LABELS);
      nodes.values().forEach(node -> assertWhole(node, 1));
    } finally {
      nodes.values().forEach(Node::close);
    }
    for (String file : List.of("btree", "cobtree", "queue", "paths", "heap", "labels", "counter")) {
      assertThat(Files.mismatch(writer.resolve(file), laggard.resolve(file))).as(file).isNegative();
    }
    for (Path node : List.of(writer, laggard)) {
      assertThat(node.resolve(ThreeNodes.DROPPED)).doesNotExist();
      assertThat(Run.xac("verify", node).ok()).doesNotContain("changed");
    }
  }

  /**
   * While each node is down, the others write five times as much as their logs keep. The second is
   * killed, and the rest are closed.
   */
  @Test
  void oldAndNewNodesWorkTogetherThroughARollingRestart() throws IOException {
    rollingRestart(false);
  }

  @Test
  @Tag("soak")
  void aRollingRestartCanBeUndone() throws IOException {
    rollingRestart(true);
  }

  private void rollingRestart(boolean andBack) throws IOException {
    ReleasedProgram node = ReleasedProgram.compile(release, OneNode.class, classes);
    String addresses = addresses();
    List<Child> nodes = new ArrayList<>();
    try {
      ThreeNodes.NAMES.forEach(name -> nodes.add(node.writeOnTheRelease(folder, addresses, name)));
      nodes.forEach(child -> add(child, 8));
      for (int step = 0; step < (andBack ? 6 : 3); step++) {
        int turn = step % 3;
        String name = ThreeNodes.NAMES.get(turn);
        ReleasedProgram.end(nodes.get(turn), turn != 1);
        for (int commit = 0; commit < 8; commit++) {
          add(nodes.get((turn + 1 + commit % 2) % 3), 40_000);
        }
        nodes.set(
            turn,
            step < 3
                ? node.writeOnThisCode(folder, addresses, name)
                : node.writeOnTheRelease(folder, addresses, name));
        nodes.forEach(child -> add(child, 8));
        for (String each : ThreeNodes.NAMES) {
          // Only --check can look at a node of either release, since it opens no store.
          assertThat(Run.xac("stat", "--check", folder.resolve(each)).out())
              .contains("health", "member");
        }
      }
      nodes.forEach(child -> add(child, 8));
    } finally {
      nodes.forEach(Child::close);
    }
  }

  private void add(Child node, int bytes) {
    node.send("" + bytes);
    assertThat(node.await("count")).isEqualTo("" + ++count);
  }

  private static String addresses() throws IOException {
    return String.join(
        ",",
        NodeCommandsTest.freeAddress("127.0.0.2"),
        NodeCommandsTest.freeAddress("127.0.0.3"),
        NodeCommandsTest.freeAddress("127.0.0.4"));
  }

  private static void assertWhole(Node node, int added) {
    Store store = node.store();
    assertThat(node.status().members()).hasSameSizeAs(ThreeNodes.NAMES);
    long counted = store.read(store.map(ThreeNodes.COUNTER, 0), counter -> counter.getLong(0));
    assertThat(counted).isEqualTo(ThreeNodes.ADDERS * ThreeNodes.ADDITIONS);
    // That query has caught up, so the others need no round through the log.
    node.locally(
        () -> {
          ReleasedFormatsTest.assertWhole(Contents.in(store, HERE), ITEMS + added);
          ReleasedLabelsTest.assertWhole(Labels.in(store, HERE), LABELS + added);
          return null;
        });
  }
}
