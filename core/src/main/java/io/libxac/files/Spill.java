package io.libxac.files;

import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Memory that the system can page out, for transactions that outgrow the process's own. It is a
 * nameless file in the store's folder, which one process has to itself and never syncs. A piece's
 * disk space goes back when its holder is done, and its addresses stay for the next. Thread-safe.
 */
public final class Spill implements AutoCloseable {
  /** It is no less than a folio of the page cache, so no hole shares a folio with a taken piece. */
  public static final int PIECE_BYTES = 8 << 20;

  private static final int OWNER_ONLY = 0600;

  private final StoreFolder folder;
  private final Descriptor model;
  private final List<Mapping> pieces = new ArrayList<>();

  /** Whoever has each piece that is taken. */
  private final Map<Integer, Object> holders = new HashMap<>();

  private @Nullable Descriptor file;
  private boolean closed;

  /** The file will have the owner that {@code model} has. */
  public Spill(StoreFolder folder, Descriptor model) {
    this.folder = folder;
    this.model = model;
  }

  /**
   * A piece with any contents.
   *
   * @throws io.libxac.StoreFullException if the disk has no room for it
   */
  public synchronized Mapping take(Object holder) {
    if (closed) {
      throw new IllegalStateException("the store is closed");
    }
    Descriptor open = open();
    int number = 0;
    while (number < pieces.size() && holders.containsKey(number)) {
      number++;
    }
    holders.put(number, holder); // First, so that a failed allocation is given back too.
    open.allocate(position(number), PIECE_BYTES);
    if (number == pieces.size()) {
      pieces.add(open.map(position(number), PIECE_BYTES, true));
    }
    return pieces.get(number);
  }

  private static long position(int number) {
    return (long) number * PIECE_BYTES;
  }

  private Descriptor open() {
    Descriptor known = file;
    if (known == null) {
      Path path = folder.spill(Os.current().random());
      Ownership owner = model.status().ownership();
      known = Os.current().create(path, new Ownership(owner.user(), owner.group(), OWNER_ONLY));
      file = known;
      known.forbidCopyOnWrite();
      Os.current().delete(path);
    }
    return known;
  }

  /** Takes back all that a holder has. It may be cut short and called again. */
  @SuppressWarnings("ReferenceEquality")
  public synchronized void giveAll(Object holder) {
    for (int number = 0; file != null && number <= pieces.size(); number++) {
      if (holders.get(number) == holder) {
        file.punch(position(number), PIECE_BYTES);
        holders.remove(number);
      }
    }
  }

  /** A thread that is still using a piece meets zeros from now on. */
  @Override
  @SuppressWarnings("try")
  public synchronized void close() {
    closed = true;
    try (Descriptor open = file) {
      file = null;
      Mapping.discardAll(pieces);
    }
  }
}
