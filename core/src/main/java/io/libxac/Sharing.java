package io.libxac;

import io.libxac.windows.Placement;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * How to make a {@link Shared} structure. Immutable.
 *
 * <pre>{@code
 * Shared<Index> index = store.share(file, Sharing.of(region -> new Index(region.channel())));
 * }</pre>
 *
 * @param <T> the type of the object
 */
public final class Sharing<T> {
  private static final long RESIDENT_BYTES = 256 << 20;

  /** The largest page that Linux has on the supported processors. */
  private static final long ALIGNMENT = 64 << 10;

  /** The JVM's heap and compressed pointers want the addresses below this. */
  private static final long LOWEST_ADDRESS = 64L << 30;

  final Shared.Builder<Region, T> builder;
  final Consumer<? super T> discarder;
  final Placement placement;

  private Sharing(
      Shared.Builder<Region, T> builder, Consumer<? super T> discarder, Placement placement) {
    this.builder = builder;
    this.discarder = discarder;
    this.placement = placement;
  }

  /**
   * A structure whose builder takes a buffer, an address, a channel or a memory from its region.
   */
  public static <T> Sharing<T> of(Shared.Builder<Region, T> builder) {
    return new Sharing<>(
        Objects.requireNonNull(builder, "builder"),
        object -> {},
        new Placement(0, 0, RESIDENT_BYTES));
  }

  /**
   * Places the file at an address, so that pointers into it stay valid in every process and after a
   * restart. On x86-64, and on aarch64 with 48-bit addresses, those from {@code 0x2000_0000_0000}
   * to {@code 0x3000_0000_0000} are normally free.
   *
   * @param reachBytes how many addresses to reserve, which is the most that the file can grow to
   * @throws IllegalArgumentException unless both are multiples of 64 KiB, the address is at least
   *     64 GiB, and the reach is from 64 KiB to 1 TiB
   */
  public Sharing<T> at(long address, long reachBytes) {
    if (address < LOWEST_ADDRESS || address % ALIGNMENT != 0 || address > Long.MAX_VALUE / 2) {
      throw new IllegalArgumentException(
          "the address %#x is unsuitable: it must be a multiple of 64 KiB, from 64 GiB up"
              .formatted(address));
    }
    if (reachBytes <= 0 || reachBytes % ALIGNMENT != 0 || reachBytes > Memory.MAX_SIZE) {
      throw new IllegalArgumentException(
          "the reach "
              + reachBytes
              + " is unsuitable: it must be a multiple of 64 KiB, up to 1 TiB");
    }
    return new Sharing<>(
        builder, discarder, new Placement(address, reachBytes, placement.residentBytes()));
  }

  /**
   * Limits the memory that keeps copies of pages which have been written through a buffer or an
   * address. The default is 256 MiB. A store to a page that has no copy costs about three times as
   * much. Between calls, the structure holds at most 10 MiB more than this.
   *
   * @throws IllegalArgumentException if it is negative
   */
  public Sharing<T> withResidentBytes(long bytes) {
    if (bytes < 0) {
      throw new IllegalArgumentException("the resident bytes are negative: " + bytes);
    }
    return new Sharing<>(
        builder, discarder, new Placement(placement.address(), placement.reachBytes(), bytes));
  }

  /**
   * Gives each object to a callback when it is replaced, or the structure is closed, to stop its
   * threads or free its memory. The object is out of date by then, and must not read or write the
   * file. Closing the store does not call this, but {@link Shared#close} does. An exception from
   * the callback is logged.
   */
  public Sharing<T> onDiscard(Consumer<? super T> callback) {
    return new Sharing<>(builder, Objects.requireNonNull(callback, "callback"), placement);
  }
}
