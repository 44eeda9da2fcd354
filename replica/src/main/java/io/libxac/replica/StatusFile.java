package io.libxac.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;

/**
 * The file in which a running node tells other processes of its status, so that they need neither
 * the network nor its keys. It is overwritten in place, which costs the disk almost nothing.
 */
final class StatusFile implements AutoCloseable {
  static final long PERIOD_MILLIS = 200;

  /** A node that has not written for this long is taken to have died. */
  private static final long STALE_MILLIS = 5000;

  /** One that has not for this long may have died, or be frozen. */
  private static final long OVERDUE_MILLIS = 1000;

  private static final String END = "end";
  private static final String NOBODY = "?";
  private static final int READ_ATTEMPTS = 100;

  /** The last is the trouble, which may have spaces. A node of release 0.2.0 writes only seven. */
  private static final int FIRST_WORDS = 11;

  private final Path path;
  private final RandomAccessFile file;

  StatusFile(Path folder) throws IOException {
    path = in(folder);
    file = new RandomAccessFile(path.toFile(), "rw");
  }

  private static Path in(Path folder) {
    return NodeFolder.own(folder).resolve("status");
  }

  /** The first and last lines have the time, which shows a reader that the text is of one piece. */
  void write(NodeStatus status) throws IOException {
    long now = System.currentTimeMillis();
    List<String> lines = new ArrayList<>();
    lines.add(
        words(
            now,
            status.name(),
            status.role(),
            status.leader() == null ? NOBODY : status.leader(),
            status.term(),
            status.timestamp(),
            status.lag(),
            status.health().leaderSilentMillis(),
            status.health().snapshotBytes(),
            status.health().snapshotTotalBytes(),
            Objects.requireNonNullElse(status.health().trouble(), "").replaceAll("\\R", " ")));
    status.members().forEach(node -> lines.add(words(node.name(), node.address(), node.lag())));
    lines.add(words(END, now) + "\n");
    file.seek(0);
    file.write(String.join("\n", lines).getBytes(UTF_8));
  }

  private static String words(Object... words) {
    return String.join(" ", List.of(words).stream().map(String::valueOf).toList());
  }

  static Optional<NodeStatus> read(Path folder) throws IOException {
    for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      List<String> lines;
      try {
        // What is left of a longer text, after the end, may start within a character.
        lines = new String(Files.readAllBytes(in(folder)), UTF_8).lines().toList();
      } catch (NoSuchFileException stopped) {
        break;
      }
      String[] first = lines.isEmpty() ? new String[] {""} : lines.get(0).split(" ", FIRST_WORDS);
      int end = lines.indexOf(words(END, first[0]));
      if (end > 0) {
        long ageMillis = System.currentTimeMillis() - Long.parseLong(first[0]);
        return ageMillis < STALE_MILLIS
            ? Optional.of(parse(first, lines.subList(1, end), ageMillis))
            : Optional.empty();
      }
    }
    return Optional.empty();
  }

  private static NodeStatus parse(String[] first, List<String> members, long ageMillis) {
    NodeStatus status =
        new NodeStatus(
            first[1],
            NodeStatus.Role.valueOf(first[2]),
            first[3].equals(NOBODY) ? null : first[3],
            Long.parseLong(first[4]),
            Long.parseLong(first[5]),
            Long.parseLong(first[6]),
            members.stream()
                .map(line -> line.split(" ", -1))
                .map(words -> new NodeStatus.Member(words[0], words[1], Long.parseLong(words[2])))
                .toList());
    String overdue =
        ageMillis > OVERDUE_MILLIS ? "it has not reported for " + ageMillis + " ms" : null;
    return first.length < FIRST_WORDS
        ? status
        : status.with(
            new NodeStatus.Health(
                first[10].isEmpty() ? overdue : first[10],
                Long.parseLong(first[7]),
                Long.parseLong(first[8]),
                Long.parseLong(first[9])));
  }

  @Override
  public void close() throws IOException {
    file.close();
    Files.deleteIfExists(path);
  }
}
