package io.libxac.replica.raft;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.ratis.thirdparty.com.google.common.net.InetAddresses;

/**
 * Finds the usual mistakes in a node's own TLS files. They would otherwise show only as a cluster
 * that never gets a leader. Nothing is admitted on the strength of these checks.
 */
final class TlsFiles {
  private static final Pattern KEY = Pattern.compile("-----BEGIN PRIVATE KEY-----([^-]+)-----END");
  private static final Pattern CERTIFICATE =
      Pattern.compile("-----BEGIN CERTIFICATE-----([^-]+)-----END");
  private static final Map<String, String> SIGNATURES =
      Map.of("EC", "SHA256withECDSA", "RSA", "SHA256withRSA");

  /** The type of an alternative name that is an address. */
  private static final Integer IP_ADDRESS = 7;

  private TlsFiles() {}

  static void check(Cluster.Tls tls) {
    byte[] key = firstIn(tls.key(), KEY, "an unencrypted PKCS #8 key");
    PublicKey certified = certificateIn(tls.certificate()).getPublicKey();
    certificateIn(tls.trusted());
    String algorithm = SIGNATURES.get(certified.getAlgorithm());
    if (algorithm != null && !arePair(key, certified, algorithm)) {
      throw new IllegalArgumentException(tls.key() + " is not the key of " + tls.certificate());
    }
  }

  /** Checks only a host that is an address, since the rules for names are the handshake's. */
  static void checkNames(Path certificate, String host) {
    if (!InetAddresses.isUriInetAddress(host)) {
      return;
    }
    try {
      Collection<List<?>> names = certificateIn(certificate).getSubjectAlternativeNames();
      if (names == null || names.stream().noneMatch(name -> isAddress(name, host))) {
        throw new IllegalArgumentException(
            certificate
                + " does not have this node's address, "
                + host
                + ", in its subjectAltName");
      }
    } catch (CertificateException e) {
      throw new IllegalArgumentException(certificate + " has a damaged subjectAltName", e);
    }
  }

  private static boolean isAddress(List<?> name, String host) {
    return IP_ADDRESS.equals(name.get(0))
        && InetAddresses.forString(String.valueOf(name.get(1)))
            .equals(InetAddresses.forUriString(host));
  }

  private static boolean arePair(byte[] key, PublicKey certified, String algorithm) {
    try {
      KeyFactory keys = KeyFactory.getInstance(certified.getAlgorithm());
      Signature signature = Signature.getInstance(algorithm);
      signature.initSign(keys.generatePrivate(new PKCS8EncodedKeySpec(key)));
      byte[] signed = signature.sign();
      signature.initVerify(certified);
      return signature.verify(signed);
    } catch (GeneralSecurityException ofAnotherKind) {
      return false;
    }
  }

  private static X509Certificate certificateIn(Path file) {
    byte[] bytes = firstIn(file, CERTIFICATE, "a certificate");
    try {
      return (X509Certificate)
          CertificateFactory.getInstance("X.509")
              .generateCertificate(new ByteArrayInputStream(bytes));
    } catch (CertificateException e) {
      throw new IllegalArgumentException("the certificate in " + file + " is damaged", e);
    }
  }

  private static byte[] firstIn(Path file, Pattern block, String what) {
    try {
      Matcher found = block.matcher(Files.readString(file, ISO_8859_1));
      if (!found.find()) {
        throw new IllegalArgumentException(file + " does not hold " + what + " as PEM");
      }
      return Base64.getMimeDecoder().decode(found.group(1));
    } catch (IOException e) {
      throw new IllegalArgumentException("cannot read " + file + ", which TLS needs", e);
    }
  }
}
