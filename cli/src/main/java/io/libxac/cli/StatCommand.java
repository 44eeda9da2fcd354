package io.libxac.cli;

import com.google.gson.GsonBuilder;
import io.libxac.Stats;
import io.libxac.Store;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "stat",
    description = "Shows commits, aborts, sizes, contended pages and live transactions.")
final class StatCommand extends StoreCommand {
  // These components name JSON fields, which scripts rely on.
  record Page(String file, long page, long conflicts) {}

  record Live(long pid, boolean query, long ageMillis) {}

  @Option(names = "--json", description = "Print one JSON object.")
  private boolean json;

  @Override
  int run(Streams streams) throws IOException {
    try (Store store = openToRead()) {
      Stats stats = store.stats();
      List<String> files = store.files().stream().map(Path::toString).toList();
      streams.write(json ? json(stats, files) : text(stats, files));
    }
    return Main.DONE;
  }

  private static String json(Stats stats, List<String> files) {
    Map<String, Object> all = new LinkedHashMap<>();
    all.put("durability", stats.durability());
    all.put("policy", stats.policy());
    all.put("processes", stats.processes());
    all.put("commits", stats.commits());
    all.put("aborts", stats.aborts());
    all.put("lastCommitTimestamp", stats.lastCommitTimestamp());
    all.put("poolBytes", stats.poolBytes());
    all.put("logBytes", stats.logBytes());
    all.put("files", files);
    all.put(
        "contendedPages",
        stats.contendedPages().stream()
            .map(page -> new Page(page.file().toString(), page.page(), page.conflicts()))
            .toList());
    all.put(
        "liveTransactions",
        stats.liveTransactions().stream()
            .map(live -> new Live(live.pid(), live.query(), live.age().toMillis()))
            .toList());
    return new GsonBuilder().setPrettyPrinting().disableHtmlEscaping().create().toJson(all) + "\n";
  }

  private static String text(Stats stats, List<String> files) {
    StringBuilder text = new StringBuilder();
    row(text, "durability", stats.durability());
    row(text, "policy", stats.policy());
    row(text, "processes", stats.processes() + ", this one included");
    row(text, "commits", stats.commits());
    row(text, "aborts", stats.aborts());
    row(text, "last timestamp", stats.lastCommitTimestamp());
    row(text, "pool", stats.poolBytes() + " bytes");
    row(text, "log", stats.logBytes() + " bytes");
    files.forEach(file -> row(text, "file", file));
    for (Stats.ContendedPage page : stats.contendedPages()) {
      row(
          text,
          "contended",
          page.conflicts() + " conflicts on page " + page.page() + " of " + page.file());
    }
    for (Stats.LiveTransaction live : stats.liveTransactions()) {
      row(
          text,
          live.query() ? "live query" : "live update",
          "process " + live.pid() + ", for " + live.age().toMillis() + " ms");
    }
    return text.toString();
  }

  private static void row(StringBuilder text, String name, Object value) {
    text.append("%-15s %s\n".formatted(name, value));
  }
}
