package io.libxac.replica.raft;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.XacException;
import java.io.IOException;
import java.net.BindException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeer;
import org.jspecify.annotations.Nullable;

/**
 * What a process has been told of a cluster, and how to talk to it.
 *
 * @param peers addresses by name
 */
public record Cluster(
    String name, Map<String, String> peers, @Nullable Tls tls, Duration timeout, long logBytes) {
  private static final Pattern NAME = Pattern.compile("[A-Za-z0-9][A-Za-z0-9._-]{0,63}");
  private static final Pattern ADDRESS =
      Pattern.compile("([A-Za-z0-9._-]+|\\[[0-9A-Fa-f:.]+]):([0-9]{1,5})");
  private static final int MAX_PORT = 65_535;

  /** PEM files. */
  public record Tls(Path key, Path certificate, Path trusted) {}

  public Cluster {
    peers = Collections.unmodifiableMap(new TreeMap<>(peers));
  }

  public static String checkName(String name) {
    if (!NAME.matcher(name).matches()) {
      throw new IllegalArgumentException(
          "'" + name + "' is not a name: that is up to 64 letters, digits, '.', '_' and '-'");
    }
    return name;
  }

  /** Throws for a bad name or address, or one that is unsafe to use. */
  public void check(boolean plaintextAllowed) {
    if (peers.isEmpty() || new HashSet<>(peers.values()).size() < peers.size()) {
      throw new IllegalArgumentException("each node needs an address of its own, but got " + peers);
    }
    for (String peer : peers.keySet()) {
      String address = addressOf(checkName(peer));
      if (port(address) < 1 || port(address) > MAX_PORT) {
        throw new IllegalArgumentException(address + " has no port from 1 to 65535");
      }
      if (tls == null && !plaintextAllowed && !isLoopback(address)) {
        throw new IllegalArgumentException(
            address
                + " is not a loopback address, so it needs NodeOptions.withTls, or on a network that"
                + " you trust NodeOptions.withPlaintextAllowed(true)");
      }
    }
    if (tls != null) {
      TlsFiles.check(tls);
    }
  }

  private static boolean isLoopback(String address) {
    try {
      return List.of(InetAddress.getAllByName(host(address))).stream()
          .allMatch(InetAddress::isLoopbackAddress);
    } catch (UnknownHostException e) {
      return false;
    }
  }

  /** The one interface that a node is to listen on. */
  InetAddress interfaceOf(String node) {
    try {
      InetAddress found = InetAddress.getByName(host(addressOf(node)));
      if (found.isAnyLocalAddress()) {
        throw new IllegalArgumentException(
            addressOf(node) + " stands for every interface; give the address that the others use");
      }
      return found;
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException("the host in " + addressOf(node) + " is unknown", e);
    }
  }

  /** Throws if the node's address is taken, which Ratis would find only after it had started. */
  public void checkCanListen(String node) throws IOException {
    InetSocketAddress address = new InetSocketAddress(interfaceOf(node), port(addressOf(node)));
    if (tls != null) {
      TlsFiles.checkNames(tls.certificate(), host(addressOf(node)));
    }
    try (ServerSocket probe = new ServerSocket()) {
      probe.bind(address);
    } catch (BindException e) {
      throw new XacException("cannot listen on " + addressOf(node) + ": " + e.getMessage(), e);
    }
  }

  /** Which node this is, in words. */
  public String identityOf(String node) {
    return "node " + node + " at " + addressOf(node) + " of cluster " + name;
  }

  String addressOf(String node) {
    String address = peers.get(node);
    if (address == null) {
      throw new IllegalArgumentException(
          "the peers " + peers.keySet() + " must include this node, " + node);
    }
    return address;
  }

  private static String host(String address) {
    return parse(address).group(1);
  }

  static int port(String address) {
    return Integer.parseInt(parse(address).group(2));
  }

  private static Matcher parse(String address) {
    Matcher matcher = ADDRESS.matcher(address);
    if (!matcher.matches()) {
      throw new IllegalArgumentException("'" + address + "' is not an address: that is host:port");
    }
    return matcher;
  }

  public RaftGroupId groupId() {
    return RaftGroupId.valueOf(UUID.nameUUIDFromBytes(name.getBytes(UTF_8)));
  }

  public RaftPeer peer(String node) {
    return RaftPeer.newBuilder().setId(node).setAddress(addressOf(node)).build();
  }

  public List<RaftPeer> allPeers() {
    return peers.keySet().stream().map(this::peer).toList();
  }
}
