/* The fault handler's twin of Claims.java, which explains the protocol. */
#include "transaction.h"

enum {
  SET_BITS = XAC_CLAIM_SET_BITS,
  PAGE_BITS = XAC_CLAIM_PAGE_BITS,
  SLOT_SHIFT = XAC_CLAIM_SLOT_SHIFT,
  SERIAL_SHIFT = XAC_CLAIM_SERIAL_SHIFT,
  TAG_SHIFT = XAC_CLAIM_TAG_SHIFT,
};
#define WRITES 1ull
#define SERIAL_MASK ((1ull << (TAG_SHIFT - SERIAL_SHIFT)) - 1)

_Static_assert(XAC_MAX_SLOTS == 1 << (SERIAL_SHIFT - SLOT_SHIFT), "a claim has room for a slot");

static int slot_of(uint64_t claim) { return claim >> SLOT_SHIFT & (XAC_MAX_SLOTS - 1); }

static uint64_t *state_word(struct transaction *t, int slot) {
  return slot_word(t->control, slot, XAC_SLOT_STATE);
}

/* The claimant's state word if it is still pending, or else 0. */
static uint64_t pending_state(struct transaction *t, uint64_t claim) {
  uint64_t state = __atomic_load_n(state_word(t, slot_of(claim)), __ATOMIC_SEQ_CST);
  bool same = ((state >> XAC_STATE_SERIAL_SHIFT ^ claim >> SERIAL_SHIFT) & SERIAL_MASK) == 0;
  return claim != 0 && same && state & XAC_STATE_PENDING ? state : 0;
}

static void fail(struct transaction *t, int slot, uint64_t pending) {
  uint64_t failed = pending ^ (XAC_STATE_PENDING | XAC_STATE_FAILED);
  __atomic_compare_exchange_n(state_word(t, slot), &pending, failed, false, __ATOMIC_SEQ_CST,
                              __ATOMIC_SEQ_CST);
}

static bool beats(struct transaction *t, int rival) {
  uint64_t mine = *slot_word(t->control, t->slot, XAC_SLOT_AGE);
  uint64_t theirs = __atomic_load_n(slot_word(t->control, rival, XAC_SLOT_AGE), __ATOMIC_RELAXED);
  return t->policy == SELFISH_ABORT || (t->policy == OLDEST_WINS && mine < theirs) ||
         (t->policy == YOUNGEST_WINS && mine > theirs);
}

static void publish(struct transaction *t, uint64_t *set, uint64_t mine) {
  for (int way = 0; way < XAC_CLAIM_WAYS; way++) {
    uint64_t old = __atomic_load_n(&set[way], __ATOMIC_SEQ_CST);
    if (old == mine || old == (mine | WRITES)) return;
    if ((old == (mine & ~WRITES) || !pending_state(t, old)) &&
        __atomic_compare_exchange_n(&set[way], &old, mine, false, __ATOMIC_SEQ_CST,
                                    __ATOMIC_SEQ_CST)) {
      return;
    }
  }
}

void claim(struct transaction *t, int64_t key, bool write) {
  if (t->policy == OPTIMISTIC || t->query) return;
  uint64_t state = __atomic_load_n(state_word(t, t->slot), __ATOMIC_SEQ_CST);
  if (!(state & XAC_STATE_PENDING)) return;

  /* The set's number and the tag together are the whole key, so two pages never look alike. */
  uint64_t tag = (uint64_t)(key >> 32) << (PAGE_BITS - SET_BITS) | (uint32_t)key >> SET_BITS;
  uint64_t number = ((uint64_t)key + tag * XAC_BUCKET_SPREAD) & ((1 << SET_BITS) - 1);
  uint64_t *set = (uint64_t *)(t->control + XAC_CLAIMS) + number * XAC_CLAIM_WAYS;
  uint64_t serial = state >> XAC_STATE_SERIAL_SHIFT & SERIAL_MASK;
  publish(t, set, tag << TAG_SHIFT | serial << SERIAL_SHIFT | t->slot << SLOT_SHIFT | write);

  /* Publishing came first, so of two that touch a page at once, at least one sees the other. */
  int rivals[XAC_CLAIM_WAYS];
  uint64_t states[XAC_CLAIM_WAYS];
  int count = 0;
  for (int way = 0; way < XAC_CLAIM_WAYS; way++) {
    uint64_t other = __atomic_load_n(&set[way], __ATOMIC_SEQ_CST);
    if (other >> TAG_SHIFT != tag || slot_of(other) == t->slot) continue;
    if (!(write || other & WRITES) || !(states[count] = pending_state(t, other))) continue;
    if (!beats(t, slot_of(other))) {
      fail(t, t->slot, state);
      return;
    }
    rivals[count++] = slot_of(other);
  }
  for (int i = 0; i < count; i++) fail(t, rivals[i], states[i]);
}
