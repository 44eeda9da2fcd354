package io.libxac.cli;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.replica.Node;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * One node of three, which adds 1 to a counter for each line that it gets. It uses only the API of
 * 0.2.0.
 */
final class OneNode {
  private OneNode() {}

  /** Takes a folder, the three addresses and its name. */
  public static void main(String[] arguments) throws IOException {
    Contents.printLibrary();
    System.out.println("written");
    Map<String, Node> opened = new HashMap<>();
    ThreeNodes.open(Path.of(arguments[0]), arguments[1], List.of(arguments[2]), opened);
    try (Node node = opened.get(arguments[2])) {
      Store store = node.store();
      MappedFile counter = store.map(ThreeNodes.COUNTER, 8);
      BufferedReader lines =
          new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      while (!lines.readLine().equals("close")) {
        store.run(tx -> tx.memory(counter).putLong(0, tx.memory(counter).getLong(0) + 1));
        System.out.println("count " + store.read(counter, memory -> memory.getLong(0)));
      }
    }
  }
}
