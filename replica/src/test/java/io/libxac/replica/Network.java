package io.libxac.replica;

import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BiPredicate;

/**
 * Links between nodes that can be cut or slowed, all on loopback. Each node's JVM gets a hosts file
 * in which the other nodes' names lead to relays of its own. A cut link keeps its bytes and
 * delivers them when it heals, as TCP would.
 */
final class Network implements AutoCloseable {
  private final List<String> names;
  private final int port = ThreadLocalRandom.current().nextInt(10_000, 30_000);
  private final Set<Closeable> sockets = ConcurrentHashMap.newKeySet();
  private volatile BiPredicate<String, String> cut = (from, to) -> false;
  private volatile int maxDelayMillis;

  private interface Task {
    void run() throws IOException;
  }

  Network(List<String> names) throws IOException {
    this.names = names;
    for (String from : names) {
      for (String to : names) {
        if (!from.equals(to)) {
          ServerSocket relay = new ServerSocket(port, 50, InetAddress.getByName(ip(from, to)));
          sockets.add(relay);
          background(() -> accept(relay, from, to));
        }
      }
    }
  }

  /** Where one node finds another. It finds itself where it listens. */
  private String ip(String from, String to) {
    return "127.18." + names.indexOf(from) + "." + (1 + names.indexOf(to));
  }

  /** The address that every node has for this one. */
  String address(String name) {
    return "node-" + name + ":" + port;
  }

  /** Writes a node's hosts file, and returns the JVM flag that names it. */
  String hostsFlag(String name, Path file) throws IOException {
    Files.write(file, names.stream().map(to -> ip(name, to) + " node-" + to).toList());
    return "-Djdk.net.hosts.file=" + file;
  }

  /** Holds back the bytes from one node to another wherever the test says so. */
  void cut(BiPredicate<String, String> where) {
    cut = where;
  }

  void isolate(List<String> side) {
    cut((from, to) -> side.contains(from) != side.contains(to));
  }

  void delayUpTo(int millis) {
    maxDelayMillis = millis;
  }

  void heal() {
    cut((from, to) -> false);
    delayUpTo(0);
  }

  private void accept(ServerSocket relay, String from, String to) throws IOException {
    while (true) {
      Socket near = relay.accept();
      background(
          () -> {
            try (near;
                Socket far = new Socket(ip(to, to), port)) {
              background(() -> pass(far, near, to, from));
              pass(near, far, from, to);
            }
          });
    }
  }

  private void pass(Socket in, Socket out, String from, String to) throws IOException {
    sockets.add(in);
    try (in;
        out) {
      out.setTcpNoDelay(true);
      byte[] bytes = new byte[1 << 16];
      for (int length; (length = in.getInputStream().read(bytes)) > 0; ) {
        Fixtures.pause(ThreadLocalRandom.current().nextInt(maxDelayMillis + 1));
        while (cut.test(from, to)) {
          Fixtures.pause(10);
        }
        out.getOutputStream().write(bytes, 0, length);
      }
    } finally {
      sockets.remove(in);
    }
  }

  private static void background(Task task) {
    Thread thread =
        new Thread(
            () -> {
              try {
                task.run();
              } catch (IOException e) {
                // A node has died, or the test is over.
              }
            });
    thread.setDaemon(true);
    thread.start();
  }

  @Override
  public void close() throws IOException {
    heal();
    for (Closeable socket : sockets) {
      socket.close();
    }
  }
}
