package io.libxac;

import io.libxac.identifiers.Identifier;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/**
 * The name of an update, or of a transaction nested in one, from {@link Transaction#id}. It is an
 * immutable value that any process or node of the same store can ask about, with {@link
 * Store#isDone}, {@link Store#isAborted} and {@link Store#isSerializedBefore}.
 *
 * <p>A store keeps the last {@value #RECORDS_KEPT} records of how such transactions ended. A
 * transaction that never asks for an identifier leaves none, and one that does usually leaves one.
 * Answers last at least until that many records have been made since the outermost transaction got
 * its identifier. Once they are gone, asking throws {@link UnknownTransactionException}.
 */
public final class TransactionId {
  /** The length of {@link #toBytes}. */
  public static final int BYTES = Identifier.BYTES;

  /** How many records of ended transactions a store keeps. */
  public static final int RECORDS_KEPT = Identifier.RECORDS_KEPT;

  final Identifier value;

  private TransactionId(Identifier value) {
    this.value = value;
  }

  /**
   * Reads what {@link #toBytes} gave.
   *
   * @throws IllegalArgumentException if the bytes are anything else, or are damaged
   */
  public static TransactionId fromBytes(byte[] bytes) {
    return new TransactionId(Identifier.fromBytes(bytes));
  }

  /**
   * Reads what {@link #toString} gave.
   *
   * @throws IllegalArgumentException if the text is anything else, or is damaged
   */
  public static TransactionId parse(String text) {
    byte[] bytes;
    try {
      bytes = Base64.getUrlDecoder().decode(text);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("not a transaction identifier: " + e.getMessage(), e);
    }
    return fromBytes(bytes);
  }

  /**
   * Whether this transaction is the other one, or is nested in it at any depth. The answer needs no
   * store, and never expires.
   */
  public boolean isDescendantOf(TransactionId other) {
    return value.isDescendantOf(other.value);
  }

  /** The identifier as {@value #BYTES} bytes, to send or to store. */
  public byte[] toBytes() {
    return value.toBytes();
  }

  /** The identifier as 64 characters that are safe in a URL or a file name. */
  @Override
  public String toString() {
    return value.toString();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof TransactionId id && value.equals(id.value);
  }

  @Override
  public int hashCode() {
    return value.hashCode();
  }
}
