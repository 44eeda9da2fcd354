#ifndef XAC_TRANSACTION_H
#define XAC_TRANSACTION_H

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

#include "layout.h"
#include "system.h"

/* In the order of ConflictPolicy.java. */
enum policy { OPTIMISTIC, SELF_ABORT, OLDEST_WINS, SELFISH_ABORT, YOUNGEST_WINS };

/* A window's share of the read set. */
struct page_list {
  struct page_list *next;
  int64_t file_key;
  uint32_t *pages;
  int64_t count;
};

/* What a first touch needs to know of its transaction. Java owns the memory; `lock` guards it. */
struct transaction {
  int lock;
  int touched; /* whether any unit has been opened for it. NativeTransaction.java reads this. */
  int pool_fd;
  char *control;
  int slot;
  enum policy policy;
  bool query;
  bool cannot_move;
  int64_t snapshot;
  int64_t move_budget;
  const char *entries; /* Java's share of the read set: each entry starts with a page key */
  int64_t entry_count;
  struct page_list *lists;
};

/* Only C code holds these locks, and the JVM never stops a thread inside C, so a fault handler may
 * wait for one. */
static inline void lock(int *word) {
  while (__atomic_exchange_n(word, 1, __ATOMIC_ACQUIRE)) sched_yield();
}

static inline bool try_lock(int *word) { return !__atomic_exchange_n(word, 1, __ATOMIC_ACQUIRE); }

static inline void unlock(int *word) { __atomic_store_n(word, 0, __ATOMIC_RELEASE); }

static inline uint64_t *slot_word(char *control, int slot, int field) {
  return (uint64_t *)(control + XAC_SLOTS + slot * XAC_SLOT_BYTES + field);
}

/* The first two parameters of a function in the JNI table. */
#define JNI __attribute__((unused)) void *env, __attribute__((unused)) void *class

EXPORT void xac_transaction_start(JNI, struct transaction *t, char *control, int pool_fd, int slot, int policy,
                                  int query, int64_t snapshot, const char *entries, int64_t count);
EXPORT int xac_transaction_touch(JNI, struct transaction *t, const char *entries, int64_t index, int write);
EXPORT void xac_transaction_claim_write(JNI, struct transaction *t, int64_t key);
EXPORT void xac_transaction_hold(JNI, struct transaction *t, int64_t snapshot);

/* The caller holds the transaction's lock for all of these. */

/* Claims a page and, if a conflict shows, fails whom the policy says. */
void claim(struct transaction *t, int64_t key, bool write);

/* Returns the pool frame that the transaction sees for a page, or 0 for the file's own bytes. */
uint32_t visible_frame(struct transaction *t, int64_t key);

/* As visible_frame for a page not yet in the read set, after any move to a later parent. */
uint32_t first_touch(struct transaction *t, int64_t key);

#endif
