package io.libxac.fuzz;

import io.libxac.btree.PathStore;
import io.libxac.btree.PermissionDeniedException;
import io.libxac.btree.Permissions;
import io.libxac.btree.Permissions.Right;
import io.libxac.btree.QuotaExceededException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Random;

/** A damaged path store. In one that verifies, every node that is listed can be used. */
final class PathsTarget extends StoreTarget {
  private static final List<String> IDENTITIES = List.of(PathStore.ADMIN, "ann", "bob");
  private static final int MAX_NODES = 60;
  private static final int OPERATIONS = 12;

  PathsTarget(Path folder) throws IOException {
    super(folder, "paths");
  }

  @Override
  boolean use(Trial trial, Path file, int variant) {
    if (!trial.step(() -> PathStore.open(store, file))) {
      return false;
    }
    PathStore paths = PathStore.open(store, file);
    trial.verify(paths::verify);
    trial.step(() -> paths.watch("/"));
    List<String> nodes = new ArrayList<>(List.of("/"));
    for (int i = 0; i < nodes.size() && i < MAX_NODES; i++) {
      String node = nodes.get(i);
      trial.step(() -> trial.expect(paths.read(node) != null, "a listed node is absent"));
      trial.step(() -> trial.expect(paths.permissions(node) != null, "a node has no permissions"));
      trial.step(
          () -> {
            List<String> names = paths.list(node);
            if (names != null) {
              names.forEach(name -> nodes.add(child(node, name)));
            }
          });
    }
    Random random = new Random(variant * 0x9E3779B97F4A7C15L);
    for (int i = 0; i < OPERATIONS; i++) {
      String node = nodes.get(random.nextInt(nodes.size()));
      String identity = IDENTITIES.get(random.nextInt(IDENTITIES.size()));
      int kind = random.nextInt(8);
      byte[] value = new byte[random.nextInt(300)];
      random.nextBytes(value);
      trial.step(
          () -> {
            try {
              change(trial, paths, identity, node, kind, value);
            } catch (PermissionDeniedException | QuotaExceededException denied) {
              Trial.require(!denied.getMessage().startsWith("root may"), denied.toString());
            } catch (NoSuchElementException absent) {
              Trial.require(paths.read(node) == null, absent.toString());
            }
          });
    }
    return trial.finish(paths::verify);
  }

  private static String child(String node, String name) {
    return node.equals("/") ? node + name : node + "/" + name;
  }

  private static void change(
      Trial trial, PathStore paths, String identity, String node, int kind, byte[] value) {
    switch (kind) {
      case 0, 1, 2 -> {
        String path = kind == 0 ? node : child(node, "new" + value.length);
        paths.as(identity).write(path, value);
        trial.expect(Arrays.equals(paths.read(path), value), "a value was not written");
      }
      case 3, 4 -> {
        String path = node.equals("/") ? "/home" : node;
        paths.remove(path);
        trial.expect(paths.read(path) == null, "a node was not removed");
      }
      case 5 ->
          paths.setPermissions(node, Permissions.of(identity, Right.READ).with("eve", Right.WRITE));
      case 6 -> {
        paths.setQuota(identity, 100);
        trial.expect(paths.quota(identity).orElse(0) == 100, "a quota was not set");
      }
      default -> {
        paths.removeQuota(identity);
        trial.expect(paths.quota(identity).isEmpty(), "a quota was not removed");
      }
    }
  }
}
