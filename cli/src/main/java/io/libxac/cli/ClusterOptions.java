package io.libxac.cli;

import io.libxac.replica.NodeOptions;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Option;

/** How a command reaches a cluster. */
final class ClusterOptions {
  @Option(
      names = "--peers",
      required = true,
      split = ",",
      paramLabel = "NAME=HOST:PORT",
      description = "The nodes' names and addresses.")
  Map<String, String> peers = new LinkedHashMap<>();

  @Option(names = "--cluster", paramLabel = "NAME", description = "The default is libxac.")
  private @Nullable String cluster;

  @ArgGroup(exclusive = false)
  private @Nullable Tls tls;

  @Option(
      names = "--allow-plaintext",
      description = "Allow addresses other than loopback with no TLS.")
  private boolean plaintextAllowed;

  @SuppressWarnings("NullAway.Init")
  static final class Tls {
    @Option(
        names = "--tls-key",
        required = true,
        paramLabel = "PEM",
        description = "The private key, as unencrypted PKCS #8.")
    Path key;

    @Option(
        names = "--tls-cert",
        required = true,
        paramLabel = "PEM",
        description = "Its certificate.")
    Path certificate;

    @Option(
        names = "--tls-trust",
        required = true,
        paramLabel = "PEM",
        description = "The authorities whose certificates admit their holders.")
    Path trusted;
  }

  NodeOptions options() {
    Ratis.prepare();
    NodeOptions options = NodeOptions.defaults().withPlaintextAllowed(plaintextAllowed);
    options = cluster == null ? options : options.withClusterName(cluster);
    return tls == null ? options : options.withTls(tls.key, tls.certificate, tls.trusted);
  }
}
