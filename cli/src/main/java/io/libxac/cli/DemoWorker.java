package io.libxac.cli;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.replica.Node;
import io.libxac.replica.NodeOptions;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.LongAdder;

/**
 * One JVM of the demo. Each byte of its input is an order, and it stops at the end of the input, so
 * it cannot outlive the demo. Meanwhile it reports its aborts and each thread's commits.
 */
final class DemoWorker {
  static final String REPORT = "report";
  static final String READY = "ready";

  static final int START = 's';
  static final int REST = 'r';
  static final int CATCH_UP = 'c';

  private static final long REPORT_INTERVAL_MILLIS = 20;

  private final Store store;
  private final MappedFile file;
  private final int firstTeller;
  private final int lengthBytes;
  private final AtomicLongArray commits;
  private final LongAdder aborts = new LongAdder();
  private final CountDownLatch stop = new CountDownLatch(1);
  private final List<Thread> threads = new ArrayList<>();

  private DemoWorker(Store store, MappedFile file, int firstTeller, int threads, int tellers) {
    this.store = store;
    this.file = file;
    this.firstTeller = firstTeller;
    this.lengthBytes = Bank.lengthBytes(tellers);
    this.commits = new AtomicLongArray(threads);
  }

  static boolean usesFaults(int teller) {
    return teller % 2 == 1 && Store.supportsMappedAccess();
  }

  /**
   * The arguments: the folder, the first teller's number, the threads here, those in all, and for a
   * node every node's address.
   */
  public static void main(String[] arguments) throws IOException, InterruptedException {
    Thread.setDefaultUncaughtExceptionHandler(
        (thread, e) -> {
          e.printStackTrace();
          Runtime.getRuntime().halt(Main.FAILED);
        });
    Path directory = Path.of(arguments[0]);
    int firstTeller = Integer.parseInt(arguments[1]);
    int threads = Integer.parseInt(arguments[2]);
    int tellers = Integer.parseInt(arguments[3]);
    List<String> addresses = List.of(arguments).subList(4, arguments.length);
    boolean alone = addresses.isEmpty();
    try (Store store =
        alone ? Bank.open(directory) : openNode(directory, firstTeller / threads, addresses)) {
      MappedFile file = alone ? Bank.map(store, directory, tellers) : mapOnNode(store, tellers);
      new DemoWorker(store, file, firstTeller, threads, tellers).run();
    }
  }

  private static Store openNode(Path directory, int number, List<String> addresses) {
    Ratis.prepare();
    Map<String, String> peers = new HashMap<>();
    addresses.forEach(address -> peers.put(ClusterDemo.name(peers.size()), address));
    NodeOptions patient = NodeOptions.defaults().withTimeout(Duration.ofMinutes(1));
    return Node.open(directory, ClusterDemo.name(number), peers, patient).store();
  }

  /** Whichever node comes first opens the accounts. */
  private static MappedFile mapOnNode(Store store, int tellers) {
    MappedFile file = store.map(Path.of(Bank.FILE), 0);
    store.run(
        tx -> {
          if (tx.memory(file).size() == 0) {
            tx.memory(file).grow(Bank.lengthBytes(tellers));
            Bank.openAccounts(tx.memory(file));
          }
        });
    return file;
  }

  private void run() throws IOException, InterruptedException {
    System.out.print(READY + "\n");
    for (int order = System.in.read(); order >= 0; order = System.in.read()) {
      switch (order) {
        case START -> start();
        case REST -> rest();
        default -> store.beginQuery().close(); // A query first catches up with the cluster.
      }
      System.out.print(READY + "\n");
    }
    rest();
  }

  private void start() {
    threads.add(new Thread(this::keepReporting));
    for (int i = 0; i < commits.length(); i++) {
      int thread = i;
      threads.add(new Thread(() -> keepTransferring(thread)));
    }
    threads.forEach(Thread::start);
  }

  private void rest() throws InterruptedException {
    stop.countDown();
    for (Thread thread : threads) {
      thread.join();
    }
    report();
  }

  private void keepTransferring(int thread) {
    int teller = firstTeller + thread;
    ThreadLocalRandom random = ThreadLocalRandom.current();
    while (stop.getCount() > 0) {
      int from = random.nextInt(Bank.ACCOUNTS);
      int to = random.nextInt(Bank.ACCOUNTS);
      long amount = random.nextLong(1, 100);
      int[] attempts = {0};
      store.run(
          tx -> {
            attempts[0]++;
            if (usesFaults(teller)) {
              Bank.transfer(tx.window(file).buffer(0, lengthBytes), from, to, amount, teller);
            } else {
              Bank.transfer(tx.memory(file), from, to, amount, teller);
            }
          });
      aborts.add(attempts[0] - 1);
      commits.incrementAndGet(thread);
    }
  }

  private void keepReporting() {
    try {
      while (!stop.await(REPORT_INTERVAL_MILLIS, TimeUnit.MILLISECONDS)) {
        report();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void report() {
    StringBuilder line = new StringBuilder(REPORT).append(' ').append(aborts.sum());
    for (int thread = 0; thread < commits.length(); thread++) {
      line.append(' ').append(commits.get(thread));
    }
    System.out.print(line.append('\n')); // One write, so that SIGKILL leaves no half line.
  }
}
