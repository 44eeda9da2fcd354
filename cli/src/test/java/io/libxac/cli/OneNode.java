package io.libxac.cli;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.replica.Node;
import io.libxac.replica.NodeOptions;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * One node of three, with a short log. For each number that it gets, it adds 1 to a counter and
 * writes so many bytes. It uses only the API of 0.2.0.
 */
final class OneNode {
  private OneNode() {}

  /** Takes a folder, the three addresses and its name. */
  public static void main(String[] arguments) throws IOException {
    Contents.printLibrary();
    System.out.println("written");
    Map<String, String> peers = new HashMap<>();
    List<String> names = ThreeNodes.NAMES;
    names.forEach(name -> peers.put(name, arguments[1].split(",")[names.indexOf(name)]));
    NodeOptions options =
        NodeOptions.defaults().withTimeout(Duration.ofSeconds(90)).withLogBytes(64 << 10);
    try (Node node = Node.open(Path.of(arguments[0], arguments[2]), arguments[2], peers, options)) {
      Store store = node.store();
      MappedFile counter = store.map(ThreeNodes.COUNTER, 1 << 20);
      BufferedReader lines =
          new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String line = lines.readLine(); !line.equals("close"); line = lines.readLine()) {
        int bytes = Integer.parseInt(line);
        store.run(
            tx -> {
              long count = tx.memory(counter).getLong(0) + 1;
              tx.memory(counter).putLong(0, count);
              tx.memory(counter).fill(8, bytes, (byte) count);
            });
        System.out.println("count " + store.read(counter, memory -> memory.getLong(0)));
      }
    }
  }
}
