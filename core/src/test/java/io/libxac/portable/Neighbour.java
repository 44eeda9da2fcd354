package io.libxac.portable;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.testing.Child;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Another process, or another class loader, that does with stores what it is told. */
public final class Neighbour implements UnaryOperator<String> {
  private Store store;
  private MappedFile file;

  /** A neighbour in a process of its own. */
  record Remote(Child child) implements AutoCloseable {
    Remote(String... flags) {
      this(Child.start(List.of(flags), Neighbour.class));
    }

    String ask(Object... words) {
      child.send(order(words));
      return child.await("> ");
    }

    @Override
    public void close() {
      child.close();
    }
  }

  static String order(Object... words) {
    return String.join("\t", Stream.of(words).map(Object::toString).toList());
  }

  @Override
  public String apply(String order) {
    try {
      return String.valueOf(obey(order.split("\t")));
    } catch (XacException e) {
      return "refused: " + e.getMessage();
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  private Object obey(String[] words) throws InterruptedException {
    switch (words[0]) {
      case "open" -> store = Store.open(Path.of(words[1]), options(words[2]));
      case "map" -> file = store.map(Path.of(words[1]), 8);
      case "put" -> store.run(tx -> tx.memory(file).putLong(0, Long.parseLong(words[1])));
      case "fill" -> store.run(tx -> fill(tx.memory(file), Integer.parseInt(words[1])));
      case "touch" -> {
        try {
          Files.readAllBytes(Path.of(words[1]));
        } catch (IOException e) {
          throw new AssertionError(e);
        }
      }
      case "close" -> store.close();
      case "get" -> {
        return store.read(file, memory -> memory.getLong(Long.parseLong(words[1])));
      }
      case "await" -> {
        return store.await(
            tx -> tx.memory(file).getLong(0) == Long.parseLong(words[1]) ? "woken" : null,
            Duration.ofMinutes(1));
      }
      case "processes" -> {
        return store.stats().processes();
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
    return "done";
  }

  private static Options options(String word) {
    return switch (word) {
      case "read" -> Options.defaults().withReadOnly(true);
      case "suspect" -> Options.defaults().withSuspectDataAccepted(true);
      default -> Options.defaults().withDurability(Durability.valueOf(word));
    };
  }

  /** Gives each of so many pages its number. */
  static void fill(Memory memory, int pages) {
    memory.grow(pages * 4096L);
    for (long page = 0; page < pages; page++) {
      memory.putLong(page * 4096, page);
    }
  }

  public static void main(String[] arguments) {
    Neighbour neighbour = new Neighbour();
    new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8))
        .lines()
        .forEach(order -> System.out.println("> " + neighbour.apply(order)));
  }
}
