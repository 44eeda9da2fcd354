/* A transaction's first touch of a page, once it has a window: finding the page's version, and moving
 * to a later snapshot. This is the fault handler's twin of Snapshot.java. */
#include "transaction.h"

#define LOAD(type, address) __atomic_load_n((type *)(address), __ATOMIC_ACQUIRE)

/* Each move rechecks the whole read set, so moves are rationed to keep the total work linear. */
enum { FIRST_BUDGET = 4096, BUDGET_PER_TOUCH = 64 };

struct found {
  uint32_t frame;
  uint64_t timestamp; /* 0 for the file's own bytes */
  bool superseded;
};

/* The twin of Versions.find. */
static struct found find(char *control, int64_t key, uint64_t snapshot) {
  uint32_t hash = (uint32_t)key + (uint32_t)(key >> XAC_BUCKET_BITS) * XAC_BUCKET_SPREAD;
  char *bucket = control + XAC_BUCKETS + (hash & ((1u << XAC_BUCKET_BITS) - 1)) * sizeof(int64_t);
  for (;;) {
    uint64_t word = LOAD(uint64_t, bucket);
    struct found found = {0, 0, false};
    for (uint32_t frame = (uint32_t)word;;) {
      if (frame == 0) return found;
      char *version = control + XAC_VERSIONS + (uint64_t)frame * XAC_VERSION_BYTES;
      int64_t its_key = LOAD(int64_t, version + XAC_VERSION_KEY);
      uint64_t timestamp = LOAD(uint64_t, version + XAC_VERSION_TIMESTAMP);
      uint32_t next = LOAD(uint32_t, version + XAC_VERSION_NEXT);
      if (LOAD(uint64_t, bucket) >> 32 != word >> 32) break;
      if (its_key == key) {
        if (timestamp <= snapshot) return (struct found){frame, timestamp, found.superseded};
        found.superseded = true;
      }
      frame = next;
    }
  }
}

static bool changed(struct transaction *t, int64_t key, uint64_t target) {
  return find(t->control, key, target).timestamp > (uint64_t)t->snapshot;
}

static bool read_set_changed(struct transaction *t, uint64_t target) {
  t->move_budget -= t->entry_count;
  for (int64_t i = 0; i < t->entry_count; i++) {
    if (changed(t, *(const int64_t *)(t->entries + i * XAC_ENTRY_BYTES), target)) return true;
  }
  for (struct page_list *list = t->lists; list; list = list->next) {
    t->move_budget -= list->count;
    for (int64_t i = 0; i < list->count; i++) {
      if (changed(t, list->file_key | list->pages[i], target)) return true;
    }
  }
  return false;
}

/* Both snapshots stay pinned until it is known which one the transaction keeps. */
static void move_to_latest(struct transaction *t) {
  uint64_t *clock = (uint64_t *)(t->control + XAC_CLOCK);
  uint64_t *next = slot_word(t->control, t->slot, XAC_SLOT_NEXT);
  uint64_t target;
  do {
    target = __atomic_load_n(clock, __ATOMIC_SEQ_CST);
    __atomic_store_n(next, target, __ATOMIC_SEQ_CST);
  } while (__atomic_load_n(clock, __ATOMIC_SEQ_CST) != target);
  if (target > (uint64_t)t->snapshot) {
    t->cannot_move = read_set_changed(t, target);
    if (!t->cannot_move) {
      t->snapshot = target;
      __atomic_store_n(slot_word(t->control, t->slot, XAC_SLOT_SNAPSHOT), target, __ATOMIC_SEQ_CST);
    }
  }
  __atomic_store_n(next, 0, __ATOMIC_RELEASE);
}

uint32_t visible_frame(struct transaction *t, int64_t key) {
  return find(t->control, key, t->snapshot).frame;
}

uint32_t first_touch(struct transaction *t, int64_t key) {
  struct found found = find(t->control, key, t->snapshot);
  t->move_budget += BUDGET_PER_TOUCH;
  if (!found.superseded || t->query || t->cannot_move || t->move_budget < 0 ||
      LOAD(uint64_t, slot_word(t->control, t->slot, XAC_SLOT_STATE)) & XAC_STATE_FAILED) {
    return found.frame;
  }
  move_to_latest(t);
  return visible_frame(t, key);
}

/* Takes over a transaction that Java has run so far, with its share of the read set. */
EXPORT void xac_transaction_start(JNI, struct transaction *t, char *control, int pool_fd, int slot,
                                  int policy, int query, int64_t snapshot, const char *entries,
                                  int64_t count) {
  *t = (struct transaction){.pool_fd = pool_fd,
                            .control = control,
                            .slot = slot,
                            .policy = policy,
                            .query = query,
                            .snapshot = snapshot,
                            .entries = entries,
                            .entry_count = count,
                            .move_budget = FIRST_BUDGET};
}

/* Checked access has just added entry number `index`. Returns its frame. */
EXPORT int xac_transaction_touch(JNI, struct transaction *t, const char *entries, int64_t index,
                                 int write) {
  int64_t key = *(const int64_t *)(entries + index * XAC_ENTRY_BYTES);
  lock(&t->lock);
  t->entries = entries;
  t->entry_count = index;
  claim(t, key, write);
  uint32_t frame = first_touch(t, key);
  t->entry_count = index + 1;
  unlock(&t->lock);
  return frame;
}

EXPORT void xac_transaction_claim_write(JNI, struct transaction *t, int64_t key) {
  lock(&t->lock);
  claim(t, key, true);
  unlock(&t->lock);
}

/* From now on only Java moves the transaction. It has just done so, if the snapshot is a later one. */
EXPORT void xac_transaction_hold(JNI, struct transaction *t, int64_t snapshot) {
  lock(&t->lock);
  t->cannot_move = true;
  if (snapshot > t->snapshot) t->snapshot = snapshot;
  unlock(&t->lock);
}
