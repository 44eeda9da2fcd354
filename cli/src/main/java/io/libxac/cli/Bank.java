package io.libxac.cli;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/**
 * The demo's file: the balances, then a page for each thread in which it counts its transfers, in
 * the same transaction as each transfer.
 */
final class Bank {
  static final String FILE = "accounts.db";
  static final int ACCOUNTS = 131_072;
  static final long OPENING_BALANCE = 1000;

  private static final int PAGE_BYTES = 4096;

  private Bank() {}

  static Store open(Path directory) {
    return Store.open(directory.resolve("bank.xac"));
  }

  static MappedFile map(Store store, Path directory, int tellers) {
    return store.map(directory.resolve(FILE), lengthBytes(tellers));
  }

  static void openAccounts(Memory bank) {
    for (int account = 0; account < ACCOUNTS; account++) {
      bank.putLong(balance(account), OPENING_BALANCE);
    }
  }

  static long total(Memory bank) {
    long total = 0;
    for (int account = 0; account < ACCOUNTS; account++) {
      total += bank.getLong(balance(account));
    }
    return total;
  }

  static int lengthBytes(int tellers) {
    return tally(tellers);
  }

  static int balance(int account) {
    return account * Long.BYTES;
  }

  static int tally(int teller) {
    return balance(ACCOUNTS) + teller * PAGE_BYTES;
  }

  /** Checked access: the accessors note the pages. */
  static void transfer(Memory bank, int from, int to, long amount, int teller) {
    bank.putLong(balance(from), bank.getLong(balance(from)) - amount);
    bank.putLong(balance(to), bank.getLong(balance(to)) + amount);
    bank.putLong(tally(teller), bank.getLong(tally(teller)) + 1);
  }

  /** Mapped access: plain loads and stores, caught by page faults. */
  static void transfer(ByteBuffer bank, int from, int to, long amount, int teller) {
    bank.putLong(balance(from), bank.getLong(balance(from)) - amount);
    bank.putLong(balance(to), bank.getLong(balance(to)) + amount);
    bank.putLong(tally(teller), bank.getLong(tally(teller)) + 1);
  }
}
