package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.replica.state.NodeFolder;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** What all the tests of a cluster need. */
final class Fixtures {
  /** Long enough for a loaded machine. Only a failing test waits for all of it. */
  static final Duration PATIENCE = Duration.ofSeconds(90);

  private Fixtures() {}

  /** A loopback address for each name. The ports are below those that the kernel hands out. */
  static Map<String, String> loopback(String... names) {
    Map<String, String> peers = new TreeMap<>();
    for (int attempt = 0; peers.size() < names.length; attempt++) {
      int port = ThreadLocalRandom.current().nextInt(10_000, 30_000);
      try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getByName("127.0.0.1"))) {
        String address = "127.0.0.1:" + probe.getLocalPort();
        if (!peers.containsValue(address)) {
          peers.put(names[peers.size()], address);
        }
      } catch (IOException inUse) {
        assertThat(attempt).as("attempts to find a free port").isLessThan(100);
      }
    }
    return peers;
  }

  static void await(String what, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      assertThat(System.nanoTime() - start)
          .as("waiting until " + what)
          .isLessThan(PATIENCE.toNanos());
      pause(10);
    }
  }

  static void pause(long millis) {
    long end = System.nanoTime() + millis * 1_000_000;
    while (end - System.nanoTime() > 0) {
      LockSupport.parkNanos(end - System.nanoTime());
    }
  }

  /** The size of the files under a folder, or 0 if one goes while they are counted. */
  static long bytesIn(Path folder) {
    try {
      return NodeFolder.walk(folder).stream()
          .map(Path::toFile)
          .filter(File::isFile)
          .mapToLong(File::length)
          .sum();
    } catch (IOException | UncheckedIOException movedMeanwhile) {
      return 0;
    }
  }

  /** Whether a leader's Raft group has cut its log so far that a stopped node needs an image. */
  static boolean lacksLog(File stopped, File leader) {
    LongSummaryStatistics leaders = segmentStarts(leader);
    return leaders.getCount() > 0 && leaders.getMin() > segmentStarts(stopped).getMax() + 150;
  }

  private static LongSummaryStatistics segmentStarts(File group) {
    return Arrays.stream(new File(group, "current").list())
        .filter(name -> name.startsWith("log_"))
        .mapToLong(name -> Long.parseLong(name.replaceAll("^\\D*|-.*", "")))
        .summaryStatistics();
  }

  /** Checks that stopped nodes have the same bytes in each of these files. */
  static void assertSameFiles(List<Path> folders, String... names) {
    try {
      for (Path folder : folders) {
        for (String name : names) {
          assertThat(Files.mismatch(folders.get(0).resolve(name), folder.resolve(name)))
              .as("the first byte at which %s differs", folder.resolve(name))
              .isEqualTo(-1);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
