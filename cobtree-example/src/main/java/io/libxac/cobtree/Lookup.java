package io.libxac.cobtree;

import io.libxac.Memory;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A get into a buffer. Each thread reuses one, where lambdas would be allocated at each call. */
final class Lookup implements Function<Memory, Boolean>, Supplier<Boolean> {
  /** Held weakly, or a pooled thread would keep this library's class loader alive. */
  private static final ThreadLocal<WeakReference<Lookup>> MINE = new ThreadLocal<>();

  private @Nullable Function<Memory, Header> headers;
  private byte @Nullable [] key;
  private @Nullable ByteBuffer into;
  private @Nullable Memory memory;

  private Lookup() {}

  static Lookup of(Function<Memory, Header> headers, byte[] key, ByteBuffer into) {
    WeakReference<Lookup> held = MINE.get();
    Lookup lookup = held != null ? held.get() : null;
    if (lookup == null) {
      lookup = new Lookup();
      MINE.set(new WeakReference<>(lookup));
    }
    lookup.headers = headers;
    lookup.key = key;
    lookup.into = into;
    return lookup;
  }

  @Override
  public Boolean apply(Memory given) {
    memory = given;
    return given.exclusively(this);
  }

  @Override
  public Boolean get() {
    Memory given = Objects.requireNonNull(memory);
    byte[] wanted = Objects.requireNonNull(key, "key");
    ByteBuffer to = Objects.requireNonNull(into, "into");
    return CobTree.get(given, Objects.requireNonNull(headers).apply(given), wanted, to);
  }
}
