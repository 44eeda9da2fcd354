package io.libxac.sharing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.jna.NativeLibrary;
import com.sun.jna.Pointer;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.platform.Tools;
import io.libxac.testing.Child;
import io.libxac.testing.Crew;
import io.libxac.views.NativeHeap;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Structures at an address of the caller's choice, with pointers in them. */
class PlacedTest extends StoreFixture {
  private static final long ADDRESS = 0x2000_0000_0000L;
  private static final long REACH = 1L << 30;
  private static final String JUDY = "libJudy.so.1";

  private Shared<NativeHeap> heapAt(long address) {
    return store.share(file, Sharing.of(NativeHeap::of).at(address, REACH));
  }

  @Test
  void theAddressesAreTakenEvenIfTheBuilderDoesNotUseThem() {
    open(FAST, PAGE);
    Sharing<Region> lazy = Sharing.<Region>of(region -> region).at(ADDRESS, REACH);
    try (Shared<Region> first = store.share(file, lazy)) {
      assertThatThrownBy(() -> store.share(store.map(folder.resolve("other"), PAGE), lazy))
          .hasMessageContaining(Long.toHexString(ADDRESS));
      assertThat(first.<Long, RuntimeException>query(Region::address)).isEqualTo(ADDRESS);
    }
  }

  @Test
  void pointersOutliveARestart() {
    open(FAST, 0);
    heapAt(ADDRESS)
        .run(
            heap -> {
              Pointer head = heap.malloc(8);
              head.setPointer(0, heap.malloc(1 << 20));
              head.getPointer(0).setString(1_000_000, "far");
              heap.setRoot("head", head);
            });
    store.close();
    open(FAST, 0);
    assertThatThrownBy(() -> heapAt(ADDRESS + REACH))
        .hasMessageContaining("holds pointers for the address 0x200000000000");
    assertThat(
            heapAt(ADDRESS)
                .<String, RuntimeException>query(
                    heap -> heap.root("head").getPointer(0).getString(1_000_000)))
        .isEqualTo("far");
  }

  @Test
  void aTakenOrUnsuitableAddressIsRefusedByName() {
    open(FAST, 0);
    for (long address : new long[] {0, PAGE, ADDRESS + PAGE, -ADDRESS}) {
      assertThatThrownBy(() -> heapAt(address))
          .isInstanceOf(IllegalArgumentException.class)
          .hasMessageContaining("%#x is unsuitable", address);
    }
    try (Shared<NativeHeap> first = heapAt(ADDRESS)) {
      for (long address : new long[] {ADDRESS, ADDRESS - REACH / 2, 1L << 60}) {
        assertThatThrownBy(() -> heapAt(address))
            .isInstanceOf(XacException.class)
            .hasMessageContaining("from %#x", address);
      }
      assertThatThrownBy(() -> first.run(heap -> heap.malloc(REACH)))
          .isInstanceOf(StoreFullException.class)
          .hasMessageContaining("greater reach");
    }
    assertThatThrownBy(() -> store.share(file, Sharing.of(NativeHeap::of)))
        .hasMessageContaining("Sharing.at");
    heapAt(ADDRESS).close();
  }

  @Test
  void aFailedCallFromCFailsTheUpdate() {
    open(FAST, 0);
    Shared<NativeHeap> shared = heapAt(ADDRESS);
    assertThatThrownBy(
            () ->
                shared.run(
                    heap -> {
                      heap.setRoot("lost", heap.malloc(8));
                      assertThat(
                              com.sun.jna.Function.getFunction(heap.mallocFunction())
                                  .invokePointer(new Object[] {REACH}))
                          .isNull();
                    }))
        .isInstanceOf(StoreFullException.class);
    assertThat(shared.<Pointer, RuntimeException>query(heap -> heap.root("lost"))).isNull();
  }

  @Test
  void libJudyServesTwoProcessesAndSurvivesAKill() throws Exception {
    assumeTrue(
        Child.run(List.of("sh", "-c", "ls /usr/lib/*/" + JUDY)).exitCode() == 0,
        "libjudydebian1 is not installed");
    Tools.library("judy_heap", folder);
    Crew.check(Judy.class, folder, 400, () -> new Judy(folder));
  }

  /** A JudyL array from Debian's library, whose key 0 holds the number of other keys. */
  static final class Judy implements Crew.Structure {
    private final Store store;
    private final NativeLibrary judy;

    /** The word that holds the array. */
    private final Shared<Pointer> array;

    Judy(Path folder) {
      NativeLibrary hooks = NativeLibrary.getInstance(folder.resolve("judy_heap.so").toString());
      judy = NativeLibrary.getInstance(JUDY);
      store = Store.open(folder.resolve("store"));
      array =
          store.share(
              store.map(folder.resolve("judy"), 0),
              Sharing.of(
                      region -> {
                        NativeHeap heap = NativeHeap.of(region);
                        hooks
                            .getFunction("use_allocator")
                            .invokeVoid(new Object[] {heap.mallocFunction(), heap.freeFunction()});
                        if (heap.root("array") == null) {
                          heap.setRoot("array", heap.malloc(8));
                          heap.root("array").setLong(0, 0);
                        }
                        return heap.root("array");
                      })
                  .at(ADDRESS, REACH));
    }

    public static void main(String[] arguments) throws Exception {
      Crew.work(new Judy(Path.of(arguments[0])), arguments);
    }

    private Object call(String name, Class<?> result, Object... arguments) {
      return judy.getFunction(name).invoke(result, arguments);
    }

    private static long key(int worker, int number) {
      return (worker + 1L) << 40 | number * 7919L;
    }

    @Override
    public void add(int worker, int number) {
      array.run(
          root -> {
            ((Pointer) call("JudyLIns", Pointer.class, root, key(worker, number), null))
                .setLong(0, number);
            Pointer total = (Pointer) call("JudyLIns", Pointer.class, root, 0L, null);
            total.setLong(0, total.getLong(0) + 1);
          });
    }

    @Override
    public int count(int worker) {
      return array.query(
          root -> {
            Pointer top = root.getPointer(0);
            assertThat(((Pointer) call("JudyLGet", Pointer.class, top, 0L, null)).getLong(0))
                .isEqualTo(call("JudyLCount", long.class, top, 1L, -1L, null));
            int count =
                (int)
                    (long)
                        call(
                            "JudyLCount",
                            long.class,
                            top,
                            key(worker, 0),
                            key(worker + 1, 0) - 1,
                            null);
            if (count > 0) {
              assertThat(
                      ((Pointer) call("JudyLGet", Pointer.class, top, key(worker, count - 1), null))
                          .getLong(0))
                  .isEqualTo(count - 1);
            }
            return count;
          });
    }

    @Override
    public void close() {
      store.close();
    }
  }
}
