package io.libxac;

import io.libxac.assembly.OpenStore;
import io.libxac.engine.Engine;
import io.libxac.perthread.XacThreads;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The calls of the original LIBXAC, as a thin layer over one {@link Store}.
 *
 * <pre>{@code
 * xInit(Path.of("."), Durability.NONDURABLE);
 * ByteBuffer b = xMmap(Path.of("input.db"), 10 * 4096).buffer(0, 4096, ByteOrder.BIG_ENDIAN);
 * do {
 *   xbegin();
 *   b.putInt(0, b.getInt(0) + 1);
 * } while (xend() != Status.COMMITTED);
 * xMunmap(Path.of("input.db"));
 * xShutdown();
 * }</pre>
 *
 * <p>Thread-safe: each thread has its own views and its own transaction. A call out of order throws
 * {@link IllegalStateException}; other exceptions are those of the {@link Store} method behind it.
 */
public final class Xac {
  private static volatile @Nullable Store store;
  private static volatile @Nullable XacThreads threads;

  private Xac() {}

  /** Opens the store, creating or recovering it first. */
  public static void xInit(Path directory, Durability durability) {
    xInit(directory, Options.defaults().withDurability(durability));
  }

  /** Opens the store, creating or recovering it first. */
  public static synchronized void xInit(Path directory, Options options) {
    requireShutDown();
    xInit(Store.open(directory, options));
  }

  /** Uses a store that is open already, such as a node's. {@link #xShutdown} will close it. */
  public static synchronized void xInit(Store opened) {
    requireShutDown();
    threads = new XacThreads(OpenStore.of(opened).transactions);
    store = opened;
  }

  private static void requireShutDown() {
    if (threads != null) {
      throw new IllegalStateException("xInit has been called already; call xShutdown first");
    }
  }

  /** Closes the store, and every thread's views. Does nothing if it is not open. */
  public static synchronized void xShutdown() {
    Store open = store;

    threads = null;
    store = null;
    if (open != null) {
      open.close();
    }
  }

  /** The store behind these calls. Its {@code update} and {@code query} join {@link #xbegin}. */
  public static Store store() {
    return initialized(store);
  }

  /**
   * Maps a file, as {@link Store#map} does, and returns this thread's view of it. The view and its
   * buffers are good inside each of the thread's {@link #xbegin} calls, until {@link #xMunmap}.
   */
  public static Window xMmap(Path file, long length) {
    return threads().current().map(file, store().map(file, length));
  }

  /**
   * Gives up this thread's view of a file, outside any transaction.
   *
   * @throws IllegalArgumentException if it has none
   */
  public static void xMunmap(Path file) {
    threads().current().unmap(file);
  }

  /**
   * Starts a transaction on this thread. Inside another it is subsumed: it only counts the depth.
   * After an abort it first backs off as {@link Store#update} does, so a retry loop cannot starve.
   */
  public static void xbegin() {
    threads().current().begin(false);
  }

  /**
   * Ends what {@link #xbegin} started.
   *
   * @return COMMITTED or ABORTED; when nested, PENDING or FAILED
   */
  public static Status xend() {
    return threads().current().end(false);
  }

  /** Starts a query, which never aborts. It may nest in a transaction, but none may nest in it. */
  public static void xbeginQuery() {
    threads().current().begin(true);
  }

  /**
   * Ends what {@link #xbeginQuery} started.
   *
   * @return COMMITTED; when nested, PENDING or FAILED
   */
  public static Status xendQuery() {
    return threads().current().end(true);
  }

  /** Returns FAILED if this thread's transaction will abort, or else PENDING. */
  public static Status xValidate() {
    return threads().current().validate();
  }

  /**
   * In place of {@link #xend}: rolls the transaction back. When nested, it ends that level and
   * dooms the outermost, which if it is an {@code update} throws {@link ConflictException}. An
   * {@code xend} straight after the outermost level returns ABORTED.
   */
  public static void xabort() {
    threads().current().abort();
  }

  /** The advisory function: see {@link Window#setPageAccess}. */
  public static void setPageAccess(Window window, long offset, long length, Access access) {
    window.setPageAccess(offset, length, access);
  }

  /** See {@link Store#checkpoint}. */
  public static void xCheckPoint() {
    store().checkpoint();
  }

  /**
   * Brings the files of a crashed store up to date, as opening it would. Needs no {@link #xInit},
   * and does no harm to a store that is sound or in use.
   */
  public static void xRecover(Path directory) {
    Store.attach(Objects.requireNonNull(directory, "directory")).close();
  }

  /** The log files that recovery no longer needs. They may be deleted, or left to be reused. */
  public static List<Path> xArchive() {
    Engine engine = OpenStore.of(store()).engine;
    return engine.call(engine.session.log::obsoleteSegments);
  }

  private static XacThreads threads() {
    return initialized(threads);
  }

  private static <T> T initialized(@Nullable T open) {
    if (open == null) {
      throw new IllegalStateException("xInit has not been called");
    }
    return open;
  }
}
