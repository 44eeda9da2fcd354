package io.libxac.perthread;

import io.libxac.transactions.Transactions;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The threads that have made {@code Xac} calls on one store. */
public final class XacThreads {
  private final Transactions transactions;
  private final Map<Thread, XacThread> threads = new ConcurrentHashMap<>();

  public XacThreads(Transactions transactions) {
    this.transactions = transactions;
  }

  Transactions transactions() {
    return transactions;
  }

  /** A new thread first clears up after those that have died. */
  public XacThread current() {
    XacThread current = threads.get(Thread.currentThread());
    if (current == null) {
      threads.forEach(
          (thread, state) -> {
            if (!thread.isAlive() && threads.remove(thread, state)) {
              state.clearUp();
            }
          });
      current = new XacThread(transactions);
      threads.put(Thread.currentThread(), current);
    }
    return current;
  }
}
