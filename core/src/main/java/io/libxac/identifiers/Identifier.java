package io.libxac.identifiers;

import io.libxac.StoreFullException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.zip.CRC32C;

/**
 * What a {@code TransactionId} holds.
 *
 * @param ring the random number of the {@link OutcomeRing} that gets the outcome
 * @param key names the outermost transaction
 * @param path the numbers of the nested transactions that lead to this one, from the outside in.
 *     Within one outermost transaction they count from 1, in the order in which they began
 */
public record Identifier(int ring, OutcomeRing.Key key, List<Integer> path) {
  private static final int MAX_DEPTH = 8;
  private static final int CHECKED_BYTES =
      Integer.BYTES + OutcomeRing.Key.BYTES + MAX_DEPTH * Character.BYTES;

  public static final int BYTES = CHECKED_BYTES + Integer.BYTES;
  public static final int RECORDS_KEPT = OutcomeRing.CELLS;

  public Identifier {
    path = List.copyOf(path);
  }

  Identifier child(int number) {
    if (path.size() == MAX_DEPTH) {
      throw new StoreFullException(
          "a transaction with an identifier can be nested at most " + MAX_DEPTH + " deep");
    }
    if (number > OutcomeRing.MAX_NESTED) {
      throw new StoreFullException("the update is at its limit of 65,535 nested identifiers");
    }
    List<Integer> longer = new ArrayList<>(path);
    longer.add(number);
    return new Identifier(ring, key, longer);
  }

  boolean sharesOutermostWith(Identifier other) {
    return ring == other.ring && key.equals(other.key);
  }

  public boolean isDescendantOf(Identifier other) {
    return sharesOutermostWith(other)
        && path.size() >= other.path.size()
        && path.subList(0, other.path.size()).equals(other.path);
  }

  /**
   * For two with the same outermost transaction. A child ends before its parent, and before its
   * parent's next child begins.
   */
  boolean endsBefore(Identifier other) {
    for (int level = 0; level < Math.min(path.size(), other.path.size()); level++) {
      int order = Integer.compare(path.get(level), other.path.get(level));
      if (order != 0) {
        return order < 0;
      }
    }
    return path.size() > other.path.size();
  }

  public byte[] toBytes() {
    ByteBuffer bytes = ByteBuffer.allocate(BYTES).order(ByteOrder.LITTLE_ENDIAN);
    key.writeTo(bytes.putInt(ring));
    path.forEach(number -> bytes.putShort(number.shortValue()));
    return bytes.putInt(CHECKED_BYTES, checksum(bytes.array())).array();
  }

  public static Identifier fromBytes(byte[] array) {
    if (array.length != BYTES) {
      throw new IllegalArgumentException(
          "not a transaction identifier: it has " + array.length + " bytes, and not " + BYTES);
    }
    ByteBuffer bytes = ByteBuffer.wrap(array).order(ByteOrder.LITTLE_ENDIAN);
    if (bytes.getInt(CHECKED_BYTES) != checksum(array)) {
      throw new IllegalArgumentException("not a transaction identifier: its checksum is wrong");
    }
    int ring = bytes.getInt();
    OutcomeRing.Key key = OutcomeRing.Key.readFrom(bytes);
    List<Integer> path = new ArrayList<>();
    while (path.size() < MAX_DEPTH && bytes.getChar(bytes.position()) != 0) {
      path.add((int) bytes.getChar());
    }
    return new Identifier(ring, key, path);
  }

  private static int checksum(byte[] array) {
    CRC32C crc = new CRC32C();
    crc.update(array, 0, CHECKED_BYTES);
    return (int) crc.getValue();
  }

  @Override
  public String toString() {
    return Base64.getUrlEncoder().encodeToString(toBytes());
  }
}
