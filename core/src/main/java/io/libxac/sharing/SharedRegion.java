package io.libxac.sharing;

import io.libxac.Memory;
import io.libxac.Region;
import io.libxac.StoreFullException;
import io.libxac.accessors.Bounds;
import io.libxac.accessors.CheckedMemory;
import io.libxac.accessors.ForwardingMemory;
import io.libxac.engine.Session;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.transactions.KernelTransaction;
import io.libxac.turnstiles.Pass;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import io.libxac.windows.SharedWindow;
import io.libxac.workspace.Workspace;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The file as one of a shared structure's objects sees it. Each call goes to whichever transaction
 * has the turn.
 */
public final class SharedRegion implements Region {
  private final Contents<?> contents;
  private final ChannelBytes channelBytes = new ChannelBytes(this);
  private final Memory memory =
      new ForwardingMemory() {
        @Override
        protected Memory target() {
          return inTurn();
        }

        @Override
        public void grow(long minSize) {
          SharedRegion.this.grow(minSize);
        }
      };

  private volatile long size;
  private volatile boolean revoked;
  private volatile @Nullable CheckedMemory updaterMemory;

  SharedRegion(Contents<?> contents, long size) {
    this.contents = contents;
    this.size = size;
  }

  void revoke() {
    revoked = true;
  }

  /** The size that the object has been told of. */
  long knownSize() {
    return size;
  }

  private void checkCurrent() {
    if (revoked) {
      throw new IllegalStateException(
          "this object of " + contents + " has been discarded, and can no longer reach the file");
    }
  }

  private IllegalStateException outsideTurn() {
    return new IllegalStateException(
        contents + " was used outside its callbacks, through a reference that had leaked from one");
  }

  /** Any query that the structure shows. It keeps that snapshot pinned until it is over. */
  private Pass anyQuery() {
    Pass query =
        contents.turnstile.find(
            pass -> pass instanceof Visit visit && visit.shown && visit.snapshot == 0);
    if (query == null) {
      throw outsideTurn();
    }
    return query;
  }

  /** Checked access by the update that has the turn, or else by this thread's query. */
  Memory inTurn() {
    checkCurrent();
    KernelTransaction txn = contents.updater;
    if (txn == null) {
      txn = (KernelTransaction) contents.structures.transactions.current();
      if (txn == null
          || txn.kind == Workspace.Kind.UPDATE
          || Visits.in(txn).find(contents) == null) {
        throw new IllegalStateException(
            outsideTurn().getMessage()
                + "; or a query's helper thread used its memory, when only buffers and channels serve those");
      }
      return txn.memory(contents.file);
    }
    CheckedMemory own = updaterMemory;
    if (own == null || !own.txn.equals(txn)) {
      own = new CheckedMemory(txn, contents.data.id(), null);
      own.countsWrites = false;
      updaterMemory = own;
    }
    return own;
  }

  /**
   * Fills a buffer from the file. Any thread may call this, and those of queries do not wait for
   * each other.
   */
  void read(long offset, ByteBuffer to) {
    if (contents.updater != null) {
      synchronized (this) {
        inTurn().getBytes(offset, to);
      }
      return;
    }
    Session session = contents.structures.engine.session;
    Pass query;
    do {
      query = anyQuery();
      checkCurrent();

      copyCommitted(session, offset, to);
      session.lifetime.checkAfterAccess();
    } while (query.over);
    to.position(to.limit());
  }

  private void copyCommitted(Session session, long offset, ByteBuffer to) {
    int file = contents.data.id();
    for (int done = 0; done < to.remaining(); ) {
      long from = offset + done;
      int page = Pages.pageAt(from);
      int skip = (int) (from - Pages.offset(page));
      int length = Math.min(to.remaining() - done, Pages.PAGE_BYTES - skip);
      int frame = session.versions.visible(Pages.key(file, page), contents.snapshot());
      if (frame != Versions.ROOT) {
        to.put(
            to.position() + done,
            session.versions.pool().buffer(frame),
            Pool.index(frame) + skip,
            length);
      } else if (session.versions.isInFile(file, page)) {
        session.files.checkPage(file, page);
        contents.data.copy(
            from, session.shared.files.length(file), to, to.position() + done, length);
      } else {
        to.put(to.position() + done, Chunks.ZEROS, 0, length);
      }
      done += length;
    }
  }

  @Override
  public long size() {
    checkCurrent();
    if (contents.updater == null) {
      anyQuery();
    }
    return size;
  }

  @Override
  public synchronized void grow(long minSize) {
    if (minSize > size) {
      channelBytes.forgetTruncation();
    }
    extend(minSize);
  }

  /** As {@link #grow}, for the channels themselves. */
  synchronized void extend(long minSize) {
    Memory target = inTurn();
    SharedWindow window = contents.knownWindow();
    if (window != null) {
      window.checkReach(minSize);
    }
    target.grow(minSize);
    size = Math.max(size, minSize);
  }

  @Override
  public MappedByteBuffer buffer() {
    if (size() > Integer.MAX_VALUE) {
      throw new StoreFullException(
          contents.data.path()
              + " is past 2 GiB, which is the limit of a buffer; use Sharing.of, and take an address or several buffers from the region");
    }
    return buffer(0, (int) size);
  }

  @Override
  public MappedByteBuffer buffer(long offset, int length) {
    Bounds.checkBounds(offset, length, size());
    return (MappedByteBuffer) contents.window().buffer(offset, length).order(ByteOrder.BIG_ENDIAN);
  }

  @Override
  public long address() {
    checkCurrent();
    return contents.window().address();
  }

  @Override
  public FileChannel channel() {
    checkCurrent();
    return new RegionChannel(this, channelBytes);
  }

  @Override
  public Memory memory() {
    return memory;
  }

  /** Whether the caller has chosen the address. */
  public boolean isPlaced() {
    return contents.placement.address() != 0;
  }

  /** The region of the structure's present object. */
  public SharedRegion latest() {
    return contents.region();
  }

  /** One value for each structure, which outlasts its objects. */
  public synchronized Object lasting(Supplier<Object> initial) {
    if (contents.lasting == null) {
      contents.lasting = initial.get();
    }
    return contents.lasting;
  }

  /** For a call from C, which cannot throw: makes the running callback fail when it ends. */
  public void noteFailure(Throwable failure) {
    if (contents.failure == null) {
      contents.failure =
          failure instanceof RuntimeException e
              ? e
              : new IllegalStateException("a call from C to " + contents + " has failed", failure);
    }
  }
}
