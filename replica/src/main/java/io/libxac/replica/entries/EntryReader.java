package io.libxac.replica.entries;

import static io.libxac.replica.entries.EntryFormat.PAGE_BYTES;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.libxac.Memory;
import io.libxac.replication.Effects;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** Parses an entry, and checks all that can be checked without knowing the store. */
public final class EntryReader {
  private static final long MAX_LIMIT_NANOS = 60_000_000_000L;

  private final ByteBuffer bytes;

  private EntryReader(ByteBuffer source) {
    bytes = source.slice().order(ByteOrder.LITTLE_ENDIAN);
  }

  /**
   * The result shares the source's bytes.
   *
   * @throws IllegalArgumentException if the entry is malformed or too large
   */
  public static Entry read(ByteBuffer source) {
    try {
      return new EntryReader(source).entry();
    } catch (BufferUnderflowException e) {
      throw new IllegalArgumentException("the entry is cut short", e);
    }
  }

  private Entry entry() {
    require(bytes.remaining() <= Entry.MAX_BYTES, "is past the limit of 16 MiB");
    require(bytes.get() == EntryFormat.VERSION, "is not of format version 1");
    byte kind = bytes.get();
    Entry entry = new Entry(bytes.getLong(), bytes.getLong(), request(kind));
    require(!bytes.hasRemaining(), "has bytes after its end");
    return entry;
  }

  private Entry.Request request(byte kind) {
    return switch (kind) {
      case EntryFormat.BARRIER -> new Entry.Barrier();
      case EntryFormat.ACQUIRE -> new Entry.Acquire(upTo(MAX_LIMIT_NANOS, "time limit"));
      case EntryFormat.RELEASE -> new Entry.Release();
      case EntryFormat.MAP -> {
        long length = upTo(Memory.MAX_SIZE, "length");
        yield new Entry.MapFile(name(), length);
      }
      case EntryFormat.DROP -> new Entry.DropFile(name());
      case EntryFormat.COMMIT -> new Entry.Commit(bytes.getLong(), bytes.getLong(), steps());
      default -> throw new IllegalArgumentException("the entry is of the unknown kind " + kind);
    };
  }

  private String name() {
    require(bytes.remaining() <= Entry.MAX_NAME_BYTES, "has too long a name");
    return Entry.checkName(ISO_8859_1.decode(bytes).toString());
  }

  private List<Entry.Step> steps() {
    List<Entry.Step> steps = new ArrayList<>();
    long file = 0;
    while (bytes.hasRemaining()) {
      byte tag = bytes.get();
      if (tag == EntryFormat.FILE) {
        file = bytes.getLong();
      } else {
        require(file > 0, "has a step with no file");
        steps.add(step(tag, file));
      }
    }
    return steps;
  }

  private Entry.Step step(byte tag, long file) {
    return switch (tag) {
      case EntryFormat.TOUCH -> {
        int page = bytes.getInt();
        long read = bytes.getLong();
        long written = bytes.getLong();
        requirePage(page, written != 0);
        yield new Entry.Touch(file, page, read, written, take(EntryWriter.lengthOf(written)));
      }
      case EntryFormat.ADD -> {
        int page = bytes.getInt();
        long lines = bytes.getLong();
        requirePage(page, true);
        yield new Entry.Add(file, page, lines, take(EntryWriter.lengthOf(lines)));
      }
      case EntryFormat.READ_WHOLE -> new Entry.ReadWhole(file);
      case EntryFormat.GROW -> new Entry.Grow(file, upTo(Memory.MAX_SIZE, "size"));
      case EntryFormat.APPEND -> {
        long at = upTo(Memory.MAX_SIZE, "queue offset");
        require(at % PAGE_BYTES == 0, "has a queue that does not start a page");
        yield new Entry.Append(file, at, take(bytes.getInt()));
      }
      default -> throw new IllegalArgumentException("the entry has the unknown step " + tag);
    };
  }

  /** A size is read like a page, but changed only by growing. */
  private static void requirePage(int page, boolean written) {
    require(page >= 0 && page <= Effects.SIZE_PAGE - (written ? 1 : 0), "has an impossible page");
  }

  private long upTo(long limit, String what) {
    long value = bytes.getLong();
    if (value < 0 || value > limit) {
      throw new IllegalArgumentException("the entry has an impossible " + what + ": " + value);
    }
    return value;
  }

  private ByteBuffer take(int length) {
    require(length >= 0 && length <= bytes.remaining(), "is cut short");
    ByteBuffer part = bytes.slice(bytes.position(), length).order(ByteOrder.LITTLE_ENDIAN);
    bytes.position(bytes.position() + length);
    return part;
  }

  private static void require(boolean holds, String otherwise) {
    if (!holds) {
      throw new IllegalArgumentException("the entry " + otherwise);
    }
  }
}
