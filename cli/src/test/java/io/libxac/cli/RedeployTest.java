package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Store;
import io.libxac.Window;
import io.libxac.btree.Permissions;
import io.libxac.testing.Child;
import java.io.File;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An application's class loader is collected once its store is closed, though its threads live. */
class RedeployTest {
  @TempDir Path folder;

  @Test
  void oldLoadersAreCollected() {
    redeploy("nothing", 2);
  }

  @Tag("soak")
  @ParameterizedTest
  @ValueSource(strings = {"nothing", ".*/agrona-.*", ".*/(agrona-|core/|native-shim/).*"})
  void whereverTheJarsAre(String shared) {
    redeploy(shared, 12);
  }

  /** The pattern matches the jars that the container holds for all its applications. */
  private void redeploy(String shared, int deployments) {
    try (Child child = Child.start(Container.class, folder, shared, deployments)) {
      assertThat(child.await("alive")).isEqualTo("0");
      child.succeed();
    }
  }

  /** JDK 17 remembers the class of a field of the last record that first used these methods. */
  private record Other(ExecutorService field) {
    void takeTheJdksCaches() {
      System.out.println(equals(this) + toString() + hashCode());
    }
  }

  static final class Container {
    public static void main(String[] arguments) throws Exception {
      List<URL> shared = new ArrayList<>();
      List<URL> own = new ArrayList<>();
      for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
        (entry.matches(arguments[1]) ? shared : own).add(Path.of(entry).toUri().toURL());
      }
      ClassLoader parent =
          new URLClassLoader(shared.toArray(URL[]::new), ClassLoader.getPlatformClassLoader());
      ExecutorService pool = Executors.newFixedThreadPool(2);
      pool.invokeAll(List.of(() -> 0, () -> 0)); // Its threads are older than any application.
      List<WeakReference<ClassLoader>> loaders = new ArrayList<>();
      try {
        for (int i = 0; i < Integer.parseInt(arguments[2]); i++) {
          loaders.add(deploy(own, parent, pool, Path.of(arguments[0])));
        }
        new Other(pool).takeTheJdksCaches();
        // JNA's cleaner thread ends half a minute after its last use, and holds the loader until
        // then.
        for (int tries = 0; tries < 1500 && !loaders.isEmpty(); tries++) {
          System.gc();
          Thread.sleep(50);
          loaders.removeIf(loader -> loader.refersTo(null));
        }
        System.out.println("alive " + loaders.size());
        deploy(own, parent, pool, Path.of(arguments[0])); // Faults pass the old copies' handlers.
      } finally {
        pool.shutdown();
      }
    }

    @SuppressWarnings("unchecked")
    private static WeakReference<ClassLoader> deploy(
        List<URL> jars, ClassLoader parent, ExecutorService pool, Path folder) throws Exception {
      try (URLClassLoader loader = new URLClassLoader(jars.toArray(URL[]::new), parent)) {
        Object application =
            loader.loadClass(Application.class.getName()).getConstructor().newInstance();
        Thread.currentThread().setContextClassLoader(loader);
        ((BiConsumer<ExecutorService, Path>) application).accept(pool, folder);
        Thread.currentThread().setContextClassLoader(null);
        return new WeakReference<>(loader);
      }
    }
  }

  /** Uses every structure. It keeps them, and stale accessors, in static fields for good. */
  public static final class Application implements BiConsumer<ExecutorService, Path> {
    private static final List<Object> STALE = new ArrayList<>();
    private static Contents contents;

    @Override
    public void accept(ExecutorService pool, Path folder) {
      contents = Contents.in(folder, Durability.DEFERRED);
      try (Store store = contents.store()) {
        store.registerMBean("application");
        contents.paths().setQuota("guest", 1000);
        contents.paths().mkdir("/home");
        contents.paths().setPermissions("/home", Permissions.of("guest", Permissions.Right.READ));
        for (int item = 0; item < 4; item++) {
          int number = item;
          pool.submit(() -> serve(store, number)).get();
        }
        store.checkpoint();
      } catch (Exception e) {
        throw new AssertionError(e);
      }
    }

    private static Object serve(Store store, int item) throws InterruptedException {
      contents.add(item);
      contents.paths().as("guest").write("/home/" + System.nanoTime(), new byte[1]);
      contents.btree().get(Contents.key(item), ByteBuffer.allocate(10_000));
      contents.cobtree().get(Contents.key(item), ByteBuffer.allocate(16));
      store.run(
          tx -> {
            Window window = tx.window(contents.heap());
            window.putLong(0, window.getLong(0));
            STALE.addAll(List.of(tx, tx.memory(contents.heap()), window, window.buffer(0, 8)));
          });
      return store.await(tx -> null, Duration.ofMillis(1));
    }
  }
}
