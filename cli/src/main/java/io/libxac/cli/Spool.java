package io.libxac.cli;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.Map;

/**
 * The entries of a load, in a nameless temporary file. A transaction that conflicts has to run
 * again, and standard input cannot be read twice.
 */
final class Spool implements Closeable {
  private final FileChannel file;
  private final DataOutputStream out;
  private long entries;

  Spool() throws IOException {
    file =
        FileChannel.open(
            Files.createTempFile("xac-load", null),
            StandardOpenOption.READ,
            StandardOpenOption.WRITE,
            StandardOpenOption.DELETE_ON_CLOSE);
    out =
        new DataOutputStream(
            new BufferedOutputStream(Channels.newOutputStream(file), Streams.BUFFER_BYTES));
  }

  long entries() {
    return entries;
  }

  /** Adds an entry whose key is on that line of the input. */
  void add(byte[] key, byte[] value, long line) {
    try {
      out.writeLong(line);
      out.writeInt(key.length);
      out.write(key);
      out.writeInt(value.length);
      out.write(value);
      entries++;
    } catch (IOException e) {
      throw failure(e);
    }
  }

  /** Starts to read the entries again, as often as needed. No more may be added afterwards. */
  Replay replay() {
    try {
      out.flush();
      return new Replay(
          new DataInputStream(
              new BufferedInputStream(
                  Channels.newInputStream(file.position(0)), Streams.BUFFER_BYTES)));
    } catch (IOException e) {
      throw failure(e);
    }
  }

  /** Gives the entries in the order in which they were added. */
  static final class Replay {
    private final DataInputStream in;
    private long taken;
    private long line;

    private Replay(DataInputStream in) {
      this.in = in;
    }

    /** How many entries have been given so far. */
    long taken() {
      return taken;
    }

    /** The line of the last one's key. */
    long line() {
      return line;
    }

    Map.Entry<byte[], byte[]> next() {
      try {
        taken++;
        line = in.readLong();
        return Map.entry(read(in), read(in));
      } catch (IOException e) {
        throw failure(e);
      }
    }
  }

  private static byte[] read(DataInputStream in) throws IOException {
    byte[] bytes = new byte[in.readInt()];
    in.readFully(bytes);
    return bytes;
  }

  private static UncheckedIOException failure(IOException e) {
    String folder = System.getProperty("java.io.tmpdir");
    return new UncheckedIOException(
        new IOException("cannot keep the input in " + folder + ": " + e.getMessage(), e));
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
