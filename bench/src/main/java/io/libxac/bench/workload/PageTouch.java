package io.libxac.bench.workload;

import io.libxac.Access;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.WindowMode;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.micro.BareFault;
import io.libxac.bench.micro.Signals;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;

/**
 * The thesis's page touch: a nondurable transaction reads, or writes, one int on each of n
 * consecutive pages. Every page holds the number of the last transaction that wrote it. Every page
 * starts closed, since updates come from {@code begin()} and queries from a strict store.
 */
public record PageTouch(List<Way> ways, List<Integer> sizes, int repeats, long millis)
    implements Workload {
  private static final int PAGE_BYTES = 4096;

  /** How the pages are reached. */
  public enum Way {
    BARE("bare fault"),
    CHECKED("checked"),
    MAPPED("mapped"),
    ADVISED_PAGES("advised page by page"),
    ADVISED_RANGE("advised range"),
    QUERY("mapped query, strict");

    private final String label;

    Way(String label) {
      this.label = label;
    }

    /** Whether it can write as well as read. */
    public boolean writes() {
      return this != QUERY;
    }

    @Override
    public String toString() {
      return label;
    }
  }

  /** Names a phase, whose operations are transactions. */
  public static String phase(Way way, boolean write, int pages) {
    return way + (write ? " write " : " read ") + pages;
  }

  @Override
  public void run(Stage stage) throws Exception {
    Options options = Options.defaults().withDurability(Durability.NONDURABLE);
    int maxBytes = sizes.get(sizes.size() - 1) * PAGE_BYTES;
    BareFault bare = new BareFault(maxBytes);
    Signals.install(stage.nextFolder());
    stage.repeat(
        1,
        repeats,
        () -> {
          Path folder = stage.nextFolder();
          try (Store store = Store.open(folder.resolve("store"), options);
              Store strict =
                  Store.open(folder.resolve("store"), options.withWindowMode(WindowMode.STRICT))) {
            Toucher toucher = new Toucher(store, strict, folder.resolve("pages.db"), bare);
            for (int pages : sizes) {
              for (Way way : ways) {
                if (way.writes()) {
                  stage.record(phase(way, true, pages), toucher.measure(way, true, pages, millis));
                }
                stage.record(phase(way, false, pages), toucher.measure(way, false, pages, millis));
              }
            }
          }
        });
  }

  /** The reads that follow each stretch of writes check them. */
  private static final class Toucher {
    private final Store store;
    private final MappedFile file;
    private final Store strict;
    private final MappedFile strictFile;
    private final BareFault bare;
    private int stored;
    private int bareStored;

    Toucher(Store store, Store strict, Path path, BareFault bare) {
      this.store = store;
      this.strict = strict;
      this.file = store.map(path, bare.buffer().capacity());
      this.strictFile = strict.map(path, 0);
      this.bare = bare;
    }

    Phase measure(Way way, boolean write, int pages, long millis) throws Exception {
      Loop.Operation operation =
          way == Way.BARE ? number -> bare(write, pages) : number -> transaction(way, write, pages);
      long faults = bare.faults();
      long signals = Signals.taken();
      operation.run(0); // Whatever happens once for a new size is not part of the figure.
      Phase phase = Loop.lasting(millis, way == Way.CHECKED && pages < 64 ? 16 : 1).run(operation);
      if (way == Way.BARE) {
        Check.equal((phase.operations() + 1) * pages, bare.faults() - faults, "bare faults");
      } else if (way == Way.MAPPED || way == Way.QUERY) {
        // A query's fault opens the neighbouring pages too.
        long least = phase.operations() * (way == Way.MAPPED ? pages : 1);
        Check.that(Signals.taken() - signals >= least, "some first touches took no fault");
      }
      return phase;
    }

    private void bare(boolean write, int pages) {
      bareStored += write ? 1 : 0;
      for (int page = 0; page < pages; page++) {
        touch(bare.buffer(), page, write, bareStored);
      }
      bare.protect(0, (long) pages * PAGE_BYTES);
    }

    private void transaction(Way way, boolean write, int pages) {
      stored += write ? 1 : 0;
      try (Transaction tx = way == Way.QUERY ? strict.beginQuery() : store.begin()) {
        if (way == Way.CHECKED) {
          checked(tx.memory(file), write, pages);
        } else {
          mapped(tx.window(way == Way.QUERY ? strictFile : file), way, write, pages);
        }
        tx.commit();
      }
    }

    private void checked(Memory memory, boolean write, int pages) {
      for (long page = 0; page < pages; page++) {
        if (write) {
          memory.putInt(page * PAGE_BYTES, stored);
        } else {
          Check.equal(stored, memory.getInt(page * PAGE_BYTES), "a page's first int");
        }
      }
    }

    private void mapped(Window window, Way way, boolean write, int pages) {
      Access access = write ? Access.READ_WRITE : Access.READ;
      ByteBuffer buffer = window.buffer(0, pages * PAGE_BYTES);
      if (way == Way.ADVISED_RANGE) {
        window.setPageAccess(0, buffer.capacity(), access);
      }
      for (int page = 0; page < pages; page++) {
        if (way == Way.ADVISED_PAGES) {
          window.setPageAccess((long) page * PAGE_BYTES, PAGE_BYTES, access);
        }
        touch(buffer, page, write, stored);
      }
    }

    private static void touch(ByteBuffer buffer, int page, boolean write, int value) {
      if (write) {
        buffer.putInt(page * PAGE_BYTES, value);
      } else {
        Check.equal(value, buffer.getInt(page * PAGE_BYTES), "a page's first int");
      }
    }
  }
}
