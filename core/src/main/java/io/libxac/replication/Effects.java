package io.libxac.replication;

import java.nio.ByteBuffer;

/**
 * Is told all that an update has read and done. Files are named by their numbers in the local
 * store, a set of lines has one bit for each, and a buffer is good only during the call.
 */
public interface Effects {
  /** The page that stands for a file's size. Its first line is read by asking for the size. */
  int SIZE_PAGE = 1 << 28;

  /** It read some lines of a page and wrote some. The page is now at {@code bytes[index]}. */
  void touched(int file, int page, long readLines, long writtenLines, ByteBuffer bytes, int index);

  /** It may depend on any byte of a file, and on its size. */
  void readWhole(int file);

  /** At its commit, each long in these lines is to rise by the one at {@code deltas[index]}. */
  void added(int file, int page, long lines, ByteBuffer deltas, int index);

  /** At its commit, the file is to have at least this size. */
  void grown(int file, long size);

  /** At its commit, a message is to be appended to the queue at an offset. */
  void appended(int file, long at, byte[] message);
}
