package io.libxac.btree;

import io.libxac.btree.paths.AccessList;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;

/**
 * Who may do what with a node of a {@link PathStore}. Immutable. An identity is any string of 1 to
 * 255 bytes in UTF-8; others get {@link IllegalArgumentException}.
 *
 * @param owner who may do anything with the node, and whose quota it counts against
 * @param others the right of everyone who is not named
 * @param grants the rights of at most 1,024 named identities
 */
public record Permissions(String owner, Right others, Map<String, Right> grants) {
  private static final int MAX_GRANTS = AccessList.MAX_GRANTS;

  /** What an identity may do with a node. */
  public enum Right {
    /** Nothing. */
    NONE(0),
    /** Read its value and permissions, list its children, and hear of changes to it. */
    READ(1),
    /** Write its value, create children, and remove it with all below it. */
    WRITE(2),
    /** Both. */
    READ_WRITE(3);

    final int bits;

    Right(int bits) {
      this.bits = bits;
    }

    private static Right of(int bits) {
      return values()[bits];
    }
  }

  /** Checks the identities and copies the grants. */
  public Permissions {
    PathNames.checkIdentity(owner);
    Objects.requireNonNull(others, "others");
    grants = Map.copyOf(grants);
    grants.keySet().forEach(PathNames::checkIdentity);
    if (grants.size() > MAX_GRANTS) {
      throw new IllegalArgumentException(
          grants.size() + " grants are past the limit of " + MAX_GRANTS);
    }
  }

  /** Permissions that name nobody but the owner. */
  public static Permissions of(String owner, Right others) {
    return new Permissions(owner, others, Map.of());
  }

  /** These permissions, with one identity's right added or replaced. */
  public Permissions with(String identity, Right right) {
    Map<String, Right> more = new HashMap<>(grants);
    more.put(identity, right);
    return new Permissions(owner, others, more);
  }

  static Permissions of(AccessList list) {
    Map<String, Right> grants = new HashMap<>();
    list.grants().forEach((identity, bits) -> grants.put(identity, Right.of(bits)));
    return new Permissions(list.owner(), Right.of(list.others()), grants);
  }

  byte[] encode() {
    Map<String, Integer> bits = new TreeMap<>();
    grants.forEach((identity, right) -> bits.put(identity, right.bits));
    return new AccessList(owner, others.bits, bits).encode();
  }
}
