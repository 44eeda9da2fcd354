package io.libxac.btree;

import io.libxac.btree.paths.PathNode;
import java.util.ArrayList;
import java.util.List;

/** The syntax of paths and identities. */
final class PathNames {
  static final int MAX_DEPTH = PathNode.MAX_DEPTH;

  private static final int MAX_NAME_BYTES = PathNode.MAX_NAME_BYTES;

  private PathNames() {}

  /** The names along a path, in UTF-8. */
  static List<byte[]> parse(String path) {
    List<byte[]> names = new ArrayList<>();
    if (!path.startsWith("/")) {
      throw badPath(path, "does not start with a slash");
    }
    if (path.length() > 1) {
      for (String name : path.substring(1).split("/", -1)) {
        byte[] bytes = Utf8.encode(name);
        if (name.isEmpty() || name.equals(".") || name.equals("..")) {
          throw badPath(path, "has a name that is empty, '.' or '..'");
        }
        if (bytes.length > MAX_NAME_BYTES) {
          throw badPath(path, "has a name past the limit of " + MAX_NAME_BYTES + " bytes");
        }
        names.add(bytes);
      }
    }
    if (names.size() > MAX_DEPTH) {
      throw badPath(path, "is past the limit of " + MAX_DEPTH + " names");
    }
    return names;
  }

  static String child(String path, String name) {
    return path.length() == 1 ? path + name : path + "/" + name;
  }

  static void checkIdentity(String identity) {
    int bytes = Utf8.encode(identity).length;
    if (bytes == 0 || bytes > MAX_NAME_BYTES) {
      throw new IllegalArgumentException(
          "an identity takes 1 to " + MAX_NAME_BYTES + " bytes, not " + bytes);
    }
  }

  private static IllegalArgumentException badPath(String path, String reason) {
    return new IllegalArgumentException("the path '" + path + "' " + reason);
  }
}
