package io.libxac.transactions;

import java.util.Arrays;

/** The effects that an outermost transaction has enlisted, in order. */
public final class CommitEffects {
  private static final CommitEffect[] NONE = {};

  private CommitEffect[] all = NONE;

  CommitEffects() {}

  public void enlist(CommitEffect effect) {
    CommitEffect[] more = Arrays.copyOf(all, all.length + 1);
    more[more.length - 1] = effect;
    all = more;
  }

  /** The caller must not change the array. */
  public CommitEffect[] all() {
    return all;
  }

  /** See {@link CommitEffect#beforeAccess}. */
  public void beforeAccess(int file, long offset) {
    for (CommitEffect effect : all) {
      effect.beforeAccess(file, offset);
    }
  }

  /** Prepares each effect, and returns the most pages that they can write together. */
  int prepare() {
    for (int i = 0; i < all.length; i++) {
      all[i].prepare();
    }
    int pages = 0;
    for (CommitEffect effect : all) {
      pages += effect.maxPages();
    }
    return pages;
  }

  void apply() {
    for (CommitEffect effect : all) {
      effect.apply();
    }
  }

  void afterAbort() {
    for (CommitEffect effect : all) {
      effect.afterAbort();
    }
  }

  void afterNestedRollback() {
    for (CommitEffect effect : all) {
      effect.afterNestedRollback();
    }
  }
}
