package io.libxac.isolation;

import static io.libxac.Xac.xInit;
import static io.libxac.Xac.xMmap;
import static io.libxac.Xac.xMunmap;
import static io.libxac.Xac.xShutdown;
import static io.libxac.Xac.xbegin;
import static io.libxac.Xac.xend;

import io.libxac.Durability;
import io.libxac.Status;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;

/** Programs with the behaviours of the thesis's figures 2-1 to 2-4, each over a file of its own. */
final class ThesisPrograms {
  static final int ROUNDS = 400;
  static final int PAGES = 16;
  static final int PAGE = 4096;

  private ThesisPrograms() {}

  public static void main(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0]);
    int number = Integer.parseInt(arguments[1]);
    xInit(folder, Durability.NONDURABLE);
    List<Consumer<ByteBuffer>> figures =
        List.of(
            ThesisPrograms::increment,
            x -> sumFivePages(x, new Random(number)),
            ThesisPrograms::sumTree,
            x -> keepLocals(x, number == 0 ? -1 : 1));
    List<ByteBuffer> views = new ArrayList<>();
    for (int figure = 1; figure <= figures.size(); figure++) {
      views.add(xMmap(folder.resolve("figure" + figure), PAGES * PAGE).buffer(0, PAGES * PAGE));
    }
    System.out.println("ready");
    System.in.read();
    for (int round = 0; round < ROUNDS * figures.size(); round++) {
      figures.get(round / ROUNDS).accept(views.get(round / ROUNDS));
    }
    xMunmap(folder.resolve("figure1"));
    xShutdown();
  }

  private static void increment(ByteBuffer x) {
    do {
      xbegin();
      x.putInt(0, x.getInt(0) + 1);
    } while (xend() != Status.COMMITTED);
  }

  /** Prints its place in the serial order and its pages, so that the test can repeat it alone. */
  private static void sumFivePages(ByteBuffer x, Random seeds) {
    int[] pages;
    int turn;
    do {
      xbegin();
      turn = x.getInt(4);
      x.putInt(4, turn + 1);
      pages = new Random(turn + seeds.nextInt()).ints(6, 0, PAGES).toArray();
      int sum = 1;
      for (int i = 0; i < 5; i++) {
        sum += x.getInt(pages[i] * PAGE);
      }
      x.putInt(pages[5] * PAGE, sum);
    } while (xend() != Status.COMMITTED);
    StringBuilder line = new StringBuilder("turn " + turn);
    for (int page : pages) {
      line.append(' ').append(page);
    }
    System.out.println(line);
  }

  /** Each round moves one unit between two nodes, so every sum must be zero. */
  private static void sumTree(ByteBuffer x) {
    do {
      xbegin();
      x.putInt(3 * PAGE, x.getInt(3 * PAGE) + 1);
      x.putInt(6 * PAGE, x.getInt(6 * PAGE) - 1);
    } while (xend() != Status.COMMITTED);
    if (sum(x, 1) != 0) {
      throw new AssertionError("the nested transactions saw different states");
    }
  }

  private static int sum(ByteBuffer x, int node) {
    int answer;
    do {
      xbegin();
      answer = node > 7 ? 0 : x.getInt(node * PAGE) + sum(x, 2 * node) + sum(x, 2 * node + 1);
    } while (xend() == Status.ABORTED);
    return answer;
  }

  /** An aborted attempt runs to its end on a consistent snapshot, and its locals stay changed. */
  private static void keepLocals(ByteBuffer x, int step) {
    int attempts = 0;
    int finished = 0;
    int before = 0;
    int after = 0;
    do {
      attempts++;
      xbegin();
      before += x.getInt(0);
      x.putInt(0, x.getInt(0) + step);
      Thread.yield();
      after += x.getInt(0) - step;
      finished++;
    } while (xend() != Status.COMMITTED);
    if (attempts != finished || before != after) {
      throw new AssertionError(List.of(attempts, finished, before, after));
    }
  }
}
