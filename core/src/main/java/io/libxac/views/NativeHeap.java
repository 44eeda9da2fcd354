package io.libxac.views;

import com.sun.jna.Callback;
import com.sun.jna.CallbackReference;
import com.sun.jna.Pointer;
import io.libxac.Heap;
import io.libxac.Region;
import io.libxac.sharing.SharedRegion;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Heap} that deals in pointers, for C code in a shared structure that {@link
 * io.libxac.Sharing#at} has placed. The heap takes the whole file.
 *
 * <pre>{@code
 * Sharing.of(region -> {
 *   NativeHeap heap = NativeHeap.of(region);
 *   library.use_allocator(heap.mallocFunction(), heap.freeFunction());
 *   return heap;
 * }).at(0x2000_0000_0000L, 1L << 36)
 * }</pre>
 */
public final class NativeHeap {
  /** The root that records where the heap's pointers lead. */
  private static final String ADDRESS = "libxac.address";

  private final SharedRegion first;
  private final long base;
  private final Malloc malloc = this::mallocForC;
  private final Free free = this::freeForC;

  private NativeHeap(SharedRegion first) {
    this.first = first;
    this.base = first.address();
  }

  /**
   * Opens the heap in a builder's region, or creates it if the file is empty or up to 64 MiB of
   * zeros. Every call for one structure returns the same object.
   *
   * @throws IllegalArgumentException if the structure has not been placed, or its heap was made at
   *     another address
   */
  public static NativeHeap of(Region region) {
    if (!(region instanceof SharedRegion shared) || !shared.isPlaced()) {
      throw new IllegalArgumentException(
          "pointers need a shared structure that Sharing.at has placed");
    }
    Heap heap = Heap.open(region.memory());
    long madeAt = heap.root(ADDRESS);
    if (madeAt == 0) {
      heap.setRoot(ADDRESS, region.address());
    } else if (madeAt != region.address()) {
      throw new IllegalArgumentException(
          "this heap holds pointers for the address %#x, and cannot be placed at %#x"
              .formatted(madeAt, region.address()));
    }
    return (NativeHeap) shared.lasting(() -> new NativeHeap(shared));
  }

  private Heap heap() {
    return Heap.open(first.latest().memory());
  }

  /** As {@link Heap#malloc}. The file grows as needed. */
  public Pointer malloc(long lengthBytes) {
    return new Pointer(base + heap().malloc(lengthBytes));
  }

  /** As {@link Heap#free}. Freeing null does nothing. */
  public void free(@Nullable Pointer block) {
    heap().free(offsetOf(block));
  }

  /** The pointer stored under a name, or null. See {@link Heap#root}. */
  public @Nullable Pointer root(String name) {
    long offset = heap().root(name);
    return offset == 0 ? null : new Pointer(base + offset);
  }

  /**
   * Stores a pointer into the heap under a name. Null removes the name. See {@link Heap#setRoot}.
   */
  public void setRoot(String name, @Nullable Pointer pointer) {
    heap().setRoot(name, offsetOf(pointer));
  }

  private long offsetOf(@Nullable Pointer pointer) {
    long address = Pointer.nativeValue(pointer);
    if (address != 0 && (address <= base || address - base >= first.latest().size())) {
      throw new IllegalArgumentException(
          "the pointer %#x is not in the heap at %#x".formatted(address, base));
    }
    return address == 0 ? 0 : address - base;
  }

  /**
   * A C function {@code void *(*)(size_t)}, which lasts as long as the {@code Shared} object is
   * reachable. If it fails it returns null, and the callback that is running throws the cause when
   * it ends.
   */
  public Pointer mallocFunction() {
    return CallbackReference.getFunctionPointer(malloc);
  }

  /**
   * A C function {@code void (*)(void *)}, which lasts and fails as {@link #mallocFunction} does.
   */
  public Pointer freeFunction() {
    return CallbackReference.getFunctionPointer(free);
  }

  private @Nullable Pointer mallocForC(long lengthBytes) {
    try {
      return malloc(lengthBytes);
    } catch (RuntimeException | Error e) {
      first.noteFailure(e);
      return null;
    }
  }

  private void freeForC(@Nullable Pointer block) {
    try {
      free(block);
    } catch (RuntimeException | Error e) {
      first.noteFailure(e);
    }
  }

  /** The type of {@link #mallocFunction}. */
  public interface Malloc extends Callback {
    /** Allocates a block, or returns null. */
    @Nullable Pointer invoke(long lengthBytes);
  }

  /** The type of {@link #freeFunction}. */
  public interface Free extends Callback {
    /** Frees a block. */
    void invoke(@Nullable Pointer block);
  }
}
