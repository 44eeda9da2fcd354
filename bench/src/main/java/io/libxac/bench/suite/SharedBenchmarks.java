package io.libxac.bench.suite;

import io.libxac.Durability;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.shared.Crowd;
import io.libxac.bench.shared.Crowd.Mix;
import io.libxac.bench.shared.Crowd.Way;
import io.libxac.bench.shared.Libraries;
import io.libxac.bench.shared.ResidentCopy;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleBiFunction;

/** Shared structures beside a lock, windows, checked access and the floor, with their targets. */
final class SharedBenchmarks {
  private static final String TABLE = "shared";
  private static final String LIBRARIES = "libraries";
  private static final String DURABLE = ", DURABLE";
  private static final String LARGE = ", 640 MiB";
  private static final Mix MIXED = new Mix(1, 10);
  private static final Mix UPDATES = new Mix(1, 1);
  private static final Mix EIGHT = new Mix(8, 1);
  private static final List<Mix> MIXES =
      List.of(
          new Mix(1, 0),
          UPDATES,
          MIXED,
          new Mix(4, 10),
          new Mix(4, 0),
          new Mix(4, 1000),
          new Mix(64, 0),
          new Mix(64, 10));

  private SharedBenchmarks() {}

  private static String column(Way way) {
    return way.name().toLowerCase(Locale.ROOT);
  }

  static void shared(Run run) throws InterruptedException {
    int millis = run.plan.millis(300, 1000);
    int rounds = run.plan.rounds(3, 5);
    Table table =
        run.report.create(
            TABLE, "Microseconds for one operation on a hash table of 64 MiB, over all threads.");
    for (Way way : List.of(Way.SHARED, Way.LOCK, Way.WINDOWS, Way.CHECKED)) {
      crowd(run, table, "", new Crowd(way, Durability.NONDURABLE, 1, MIXES, 1, millis, rounds));
    }
    run.launch("the floor", new ResidentCopy(millis, rounds))
        .forEach((name, phase) -> table.add(UPDATES.toString(), name, phase.microsPerOperation()));
    for (Way way : List.of(Way.SHARED, Way.CHECKED)) {
      crowd(
          run,
          table,
          DURABLE,
          new Crowd(way, Durability.DURABLE, 1, List.of(EIGHT, new Mix(8, 10)), 1, millis, rounds));
      crowd(
          run,
          table,
          LARGE,
          new Crowd(
              way,
              Durability.NONDURABLE,
              10,
              List.of(MIXED, new Mix(64, 10), UPDATES),
              1,
              millis,
              rounds));
    }
    Table libraries =
        run.report.create(
            LIBRARIES,
            "Microseconds for one operation of a library, as a shared structure and alone on its own files.");
    for (String column : List.of("shared", "alone")) {
      run.launch("libraries, " + column, new Libraries(column.equals("shared"), millis, rounds))
          .forEach((name, phase) -> libraries.add(name, column, phase.microsPerOperation()));
    }
  }

  private static void crowd(Run run, Table table, String suffix, Crowd crowd)
      throws InterruptedException {
    run.launch(column(crowd.way()) + suffix, crowd)
        .forEach(
            (name, phase) ->
                table.add(name + suffix, column(crowd.way()), phase.microsPerOperation()));
  }

  private static Target atMost(String what, double ratio, double goal) {
    return new Target(what, ratio, Target.Bound.AT_MOST, goal);
  }

  static List<Target> targets(Report report) {
    Table table = report.table(TABLE);
    ToDoubleBiFunction<Object, Way> time = (row, way) -> table.median(row.toString(), column(way));
    List<Target> targets = new ArrayList<>();
    for (Mix mix : MIXES) {
      double shared = time.applyAsDouble(mix, Way.SHARED);
      if (mix.updateEvery() == 0) {
        targets.add(
            atMost(
                "shared, " + mix + ": time / lock", shared / time.applyAsDouble(mix, Way.LOCK), 2));
      } else if (mix.updateEvery() == MIXED.updateEvery() && mix.threads() > 1) {
        targets.add(
            atMost(
                "shared, " + mix + ": time / 1 thread",
                shared / time.applyAsDouble(MIXED, Way.SHARED),
                1.3));
      }
    }
    targets.add(
        atMost(
            "shared, an update: time / floor",
            time.applyAsDouble(UPDATES, Way.SHARED)
                / table.median(UPDATES.toString(), ResidentCopy.NAME),
            2));
    targets.add(
        atMost(
            "shared, " + EIGHT + DURABLE + ": time / checked",
            time.applyAsDouble(EIGHT + DURABLE, Way.SHARED)
                / time.applyAsDouble(EIGHT + DURABLE, Way.CHECKED),
            2));
    targets.add(
        atMost(
            "windows, 1 update in 10: time of 4 threads / 1",
            time.applyAsDouble(new Mix(4, 10), Way.WINDOWS)
                / time.applyAsDouble(MIXED, Way.WINDOWS),
            2.5));
    targets.add(
        atMost(
            "windows, 4 threads: time with 1 update in 1,000 / none",
            time.applyAsDouble(new Mix(4, 1000), Way.WINDOWS)
                / time.applyAsDouble(new Mix(4, 0), Way.WINDOWS),
            2));
    Table libraries = report.table(LIBRARIES);
    for (String row : List.of(Libraries.PUT, Libraries.GET, Libraries.SEARCH)) {
      targets.add(
          atMost(
              "shared, " + row + ": time / alone",
              libraries.median(row, "shared") / libraries.median(row, "alone"),
              2));
    }
    return targets;
  }
}
