package io.libxac.btree.paths;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Who owns a node and who else may use it. It is stored as items of a rights byte, a length byte
 * and an identity. The first item names the owner, and holds the rights of all who are not named.
 *
 * @param others the rights of those not named: 1 to read, 2 to write, or their sum
 */
public record AccessList(String owner, int others, Map<String, Integer> grants) {
  public static final int MAX_GRANTS = 1024;

  private static final int ALL_RIGHTS = 3;

  public static AccessList of(PathNode node) {
    byte[] bytes = node.access();
    String owner = null;
    Map<String, Integer> grants = new LinkedHashMap<>();
    for (int at = 0; at < bytes.length; ) {
      int length = at + 1 < bytes.length ? bytes[at + 1] & 0xFF : 0;
      if (length == 0 || at + 2 + length > bytes.length || (bytes[at] & ~ALL_RIGHTS) != 0) {
        throw Line.damaged(node.entry(), "has a malformed access list");
      }
      String identity = Line.text(node.entry(), bytes, at + 2, length);
      if (owner == null) {
        owner = identity;
      } else {
        grants.put(identity, (int) bytes[at]);
      }
      at += 2 + length;
    }
    if (owner == null) {
      throw Line.damaged(node.entry(), "has no owner");
    }
    if (grants.size() > MAX_GRANTS) {
      throw Line.damaged(node.entry(), "has " + grants.size() + " grants");
    }
    return new AccessList(owner, bytes[0], grants);
  }

  public int rightsOf(String identity) {
    return identity.equals(owner) ? ALL_RIGHTS : grants.getOrDefault(identity, others);
  }

  public byte[] encode() {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    encode(out, owner, others);
    grants.forEach((identity, rights) -> encode(out, identity, rights));
    return out.toByteArray();
  }

  private static void encode(ByteArrayOutputStream out, String identity, int rights) {
    byte[] bytes = identity.getBytes(UTF_8);
    out.write(rights);
    out.write(bytes.length);
    out.writeBytes(bytes);
  }
}
