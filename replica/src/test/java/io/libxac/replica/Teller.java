package io.libxac.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CommitUnknownException;
import io.libxac.Fifo;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.XacException;
import io.libxac.files.Failpoint;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/**
 * A node in a process of its own, which works on the {@link Ledger} and prints all that it is told,
 * for {@link Testimony}. Each update also counts itself and appends its id to a journal.
 */
final class Teller {
  static final String CELLS = "cells.db";
  static final String GROWING = "growing.db";
  static final String JOURNAL = "journal.db";
  static final String BULK = "bulk.db";
  static final String LARGE = "large ";
  static final String OPENED = "opened";
  static final String REMOVE = "remove ";
  static final String ABOUT = "about ";
  static final int QUEUE_AT = 4096;

  private static final int WRITERS = 6;
  private static final int PROGRESS = 12;

  /** A thread has died. The node stays up, so that the test gets to its verdict. */
  private static volatile boolean broken;

  private final Node node;
  private final Map<String, String> peers;
  private final Store store;
  private final MappedFile cells;
  private final MappedFile growing;
  private final MappedFile journal;
  private final MappedFile bulk;
  private final List<Thread> threads = new ArrayList<>();
  private final AtomicLong commits = new AtomicLong();
  private final AtomicLong answers = new AtomicLong();
  private volatile boolean working = true;

  /** It works slowly, to leave the processors to a JVM that is starting. */
  private volatile boolean dozing = true;

  /** Carries an answer out of an update, as "insufficient funds" would. */
  private static final class Answer extends RuntimeException {
    private static final long serialVersionUID = 1;

    Answer(String text) {
      super(text);
    }
  }

  private Teller(Node node, Map<String, String> peers) {
    this.peers = peers;
    this.node = node;
    this.store = node.store();
    this.cells = map(CELLS, Ledger.BYTES);
    this.growing = map(GROWING, 0);
    this.journal = map(JOURNAL, 2 * QUEUE_AT);
    this.bulk = map(BULK, 0);
  }

  private MappedFile map(String name, long length) {
    while (true) {
      try {
        return store.map(Path.of(name), length);
      } catch (UnavailableException | CommitUnknownException e) {
        Fixtures.pause(10);
      }
    }
  }

  /** The arguments are a folder, a name, a seed, "open" or "join", and then NAME=ADDRESS... */
  public static void main(String[] arguments) throws Exception {
    Thread main = Thread.currentThread();
    Thread.UncaughtExceptionHandler handler =
        (thread, e) -> {
          say(Testimony.BROKEN, e);
          e.printStackTrace();
          broken = true;
          if (thread.equals(main)) {
            Runtime.getRuntime().halt(1);
          }
        };
    Thread.setDefaultUncaughtExceptionHandler(handler);
    Map<String, String> peers =
        Arrays.stream(arguments, 4, arguments.length)
            .map(peer -> peer.split("="))
            .collect(Collectors.toMap(peer -> peer[0], peer -> peer[1]));
    NodeOptions options = NodeOptions.defaults().withLogBytes(64 << 10);
    Path folder = Path.of(arguments[0]);
    try (Node node =
        arguments[3].equals("join")
            ? Node.join(folder, arguments[1], peers, options.withTimeout(Duration.ofSeconds(30)))
            : Node.open(folder, arguments[1], peers, options.withTimeout(Duration.ofSeconds(2)))) {
      if (!handler.equals(Thread.getDefaultUncaughtExceptionHandler())) {
        say(Testimony.BROKEN, "the node has replaced the handler of uncaught exceptions");
      }
      say(OPENED);
      new Teller(node, peers).obey(new SplittableRandom(Long.parseLong(arguments[2])));
    }
  }

  private void obey(SplittableRandom random) throws Exception {
    for (int i = 0; i < WRITERS; i++) {
      repeat(random.split(), own -> update(own, own.nextLong(), 0));
    }
    repeat(random.split(), own -> ask(own, false));
    repeat(random.split(), own -> ask(own, true));
    BufferedReader orders = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String order = orders.readLine(); order != null; order = orders.readLine()) {
      switch (order) {
        case "doze" -> dozing = true;
        case "progress" -> {
          dozing = false;
          long commitsWanted = commits.get() + PROGRESS;
          long answersWanted = answers.get() + 2;
          Fixtures.await(
              "the node works: " + node.status(),
              () -> broken || (commits.get() >= commitsWanted && answers.get() >= answersWanted));
        }
        case "rest" -> {
          working = false;
          for (Thread thread : threads) {
            thread.join();
          }
        }
        case "catch-up" -> node.awaitReady(Fixtures.PATIENCE);
        case "close" -> {
          return;
        }
        default -> {
          if (order.startsWith(LARGE)) {
            long id = random.longs().filter(Ledger::isBlind).findFirst().orElseThrow();
            update(random, id, Integer.parseInt(order.substring(LARGE.length())));
          } else if (order.startsWith(REMOVE)) {
            remove(order.substring(REMOVE.length()));
          } else if (order.startsWith(ABOUT)) {
            judge(Files.readAllLines(Path.of(order.substring(ABOUT.length()))));
          } else {
            Failpoint.rearm(order);
          }
        }
      }
      say("done", order);
    }
    Runtime.getRuntime().halt(1); // The test has died.
  }

  /** Tries again after a kill, as an administrator would. */
  private void remove(String name) {
    Fixtures.await(
        "the removal of " + name + " succeeds",
        () -> {
          try {
            Node.remove(name, peers, NodeOptions.defaults());
            return true;
          } catch (UnavailableException e) {
            return false;
          } catch (IllegalArgumentException refusal) {
            return refusal.getMessage().contains("no node named");
          }
        });
  }

  /** Says what has become of each identifier, and whether it follows the last one that is done. */
  private void judge(List<String> identifiers) {
    TransactionId previous = null;
    for (String text : identifiers) {
      TransactionId id = TransactionId.parse(text);
      TransactionId before = previous;
      boolean done = node.locally(() -> store.isDone(id));
      boolean aborted = node.locally(() -> store.isAborted(id));
      boolean follows = before == null || node.locally(() -> store.isSerializedBefore(before, id));
      say(Testimony.JUDGED, text, done, aborted, follows);
      previous = done ? id : previous;
    }
  }

  private void repeat(SplittableRandom random, Consumer<SplittableRandom> step) {
    Thread thread =
        new Thread(
            () -> {
              while (working) {
                step.accept(random);
                Fixtures.pause(random.nextInt(12));
                for (int nap = 0; dozing && nap < 25; nap++) {
                  Fixtures.pause(40);
                }
              }
            });
    threads.add(thread);
    thread.start();
  }

  private Ledger.Cells cells(Transaction tx, boolean mapped) {
    ByteBuffer window =
        mapped ? tx.window(cells).buffer(0, Ledger.BYTES).order(ByteOrder.LITTLE_ENDIAN) : null;
    return new Ledger.Stored(tx.memory(cells), window, tx.memory(growing));
  }

  /** One in eight has an identifier, and so does one that also writes in bulk. */
  private void update(SplittableRandom random, long id, int bulkBytes) {
    boolean named = bulkBytes > 0 || random.nextInt(8) == 0;
    boolean mapped = random.nextInt(4) == 0;
    Transaction[] last = {null};
    say(Testimony.BEGUN, id, System.nanoTime());
    try {
      long digest =
          store.update(
              tx -> {
                last[0] = tx;
                if (named) {
                  say(Testimony.NAMED, id, tx.id());
                }
                if (bulkBytes > 0) {
                  tx.memory(bulk).grow(bulkBytes);
                  tx.memory(bulk).fill(0, bulkBytes, (byte) (id | 1));
                }
                long seen = Ledger.update(id, cells(tx, mapped));
                tx.memory(journal).addLong(0, 1);
                Fifo.append(
                    tx.memory(journal), QUEUE_AT, ByteBuffer.allocate(8).putLong(id).array());
                return seen;
              });
      say(Testimony.COMMITTED, id, System.nanoTime(), digest, last[0].commitTimestamp());
      commits.incrementAndGet();
    } catch (UnavailableException e) {
      say(Testimony.REFUSED, id);
    } catch (CommitUnknownException e) {
      // It stays begun, like an update whose process was killed.
    } catch (XacException e) {
      if (!named || !(e.getCause() instanceof CommitUnknownException)) {
        throw e;
      }
      say(Testimony.REFUSED, id); // Only the commit that keeps identifiers is in doubt.
    }
  }

  /** Reads everything: in a query, or else locally or in an update that writes nothing. */
  private void ask(SplittableRandom random, boolean unusually) {
    boolean mapped = random.nextBoolean();
    int way = unusually ? random.nextInt(8) : -1;
    long start = System.nanoTime();
    String kind = way > 1 ? Testimony.SAW_LOCALLY : Testimony.SAW;
    String answer;
    try {
      answer =
          switch (way) {
            case -1 -> store.query(tx -> audit(tx, mapped));
            case 0 -> store.update(tx -> audit(tx, mapped));
            case 1 ->
                store.<String>update(
                    tx -> {
                      throw new Answer(audit(tx, mapped));
                    });
            default -> node.locally(() -> store.query(tx -> audit(tx, mapped)));
          };
    } catch (Answer thrown) {
      answer = thrown.getMessage();
    } catch (UnavailableException e) {
      return;
    }
    say(kind, start, System.nanoTime(), answer);
    answers.addAndGet(unusually ? 0 : 1);
    Fixtures.pause(unusually ? 20 : 0);
  }

  private String audit(Transaction tx, boolean mapped) {
    return tx.memory(journal).getLong(0) + " " + Ledger.audit(cells(tx, mapped));
  }

  /** One write, so that SIGKILL leaves no half line. */
  private static void say(Object... words) {
    System.out.print(
        Arrays.stream(words).map(String::valueOf).collect(Collectors.joining(" ", "", "\n")));
  }
}
