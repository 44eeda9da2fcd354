package io.libxac.transactions;

import io.libxac.engine.Engine;
import io.libxac.threads.Lifetime;
import io.libxac.threads.PerThread;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * Gives all the {@code Store} objects on one folder the same thread bindings, so that a body that
 * uses two of them is found out. Its halves would otherwise commit apart.
 */
final class FolderBindings {
  private static final Map<Long, FolderBindings> OPEN = new HashMap<>();

  private final Lifetime lifetime = new Lifetime("the bindings");
  private final PerThread<ThreadBinding> bindings = lifetime.perThread(ThreadBinding::new);
  private final Set<Lifetime> users = new HashSet<>();

  private FolderBindings() {}

  /** The bindings for an engine's folder, which last until the last of its engines closes. */
  static synchronized PerThread<ThreadBinding> of(Engine engine) {
    Long folder = engine.identity();
    Lifetime user = engine.session.lifetime;
    user.onRelease(() -> leave(folder, user));
    FolderBindings shared = OPEN.computeIfAbsent(folder, unused -> new FolderBindings());
    shared.users.add(user);
    return shared.bindings;
  }

  /** May be cut short and called again. */
  private static synchronized void leave(Long folder, Lifetime user) {
    FolderBindings shared = OPEN.get(folder);
    if (shared != null) {
      shared.users.remove(user);
      if (shared.users.isEmpty()) {
        shared.lifetime.release();
        OPEN.remove(folder);
      }
    }
  }
}
