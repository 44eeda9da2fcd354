package io.libxac.bench.cluster;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ThreadLocalRandom;

/** This process's part in a cluster of three on loopback. */
interface Member {
  int NODES = 3;

  /** Waits until the cluster has a leader, and says whether it is this process. */
  boolean leads() throws InterruptedException;

  /** Makes one commit, and waits for it. */
  void commit(int writer);

  /** The commits from all nodes that this one has applied, once it has at least so many. */
  long applied(long expected) throws InterruptedException;

  static String name(int node) {
    return "n" + node;
  }

  static Map<String, String> peers(List<Integer> ports) {
    Map<String, String> peers = new TreeMap<>();
    ports.forEach(port -> peers.put(name(peers.size()), "127.0.0.1:" + port));
    return peers;
  }

  /** The ports are below those that the kernel hands out. */
  static List<Integer> freePorts(int count) {
    List<Integer> ports = new ArrayList<>();
    for (int attempt = 0; ports.size() < count; attempt++) {
      int port = ThreadLocalRandom.current().nextInt(10_000, 30_000);
      try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
        if (!ports.contains(probe.getLocalPort())) {
          ports.add(port);
        }
      } catch (IOException inUse) {
        if (attempt > 100) {
          throw new IllegalStateException("no loopback port is free", inUse);
        }
      }
    }
    return List.copyOf(ports);
  }
}
