/* What a window keeps from one transaction to the next: open units, copies, and a few hot units
 * that stay writable. */
#include <string.h>

#include "window.h"

/* Costs are counted in system calls. */
enum {
  FAULT_COST = 4,
  ENTRIES_PER_CALL = 128,
  FIRST_SAVINGS = 64,
  MAX_SAVINGS = 4096,
  COLD_TRANSACTIONS = 128, /* how long a window stays cold once catching up has stopped paying */
  HEATING_GAP = 16,        /* a unit that is written twice within so many transactions gets hot */
  COOLING_GAP = 64,        /* and one that goes unwritten for so many is protected again */
  PATIENT_GAP = 512,       /* or for so many, if it came back within that time when it last cooled */
  MAX_CROSSED = 64,        /* idle copies that may slow down the closing of a cold window */
  EVICTION_BATCH = 32,
  OVERFLOWS_PER_RESIDENT = 8,
};

#define LOAD(address) __atomic_load_n((int64_t *)(address), __ATOMIC_ACQUIRE)
#define EACH_HOT(w, i) \
  for (uint32_t left_ = (w)->hot_mask, i; left_ && (i = __builtin_ctz(left_), 1); left_ &= left_ - 1)

static char *twin(struct window *w, int i) { return w->twins + unit_bytes(w, i); }

char *twin_of(struct window *w, int64_t unit) {
  EACH_HOT(w, i) {
    if (w->hot[i] == unit) return twin(w, i);
  }
  return NULL;
}

static bool differs_from_twin(struct window *w, int i) {
  return memcmp(copy_at(w, w->hot[i]), twin(w, i), unit_bytes(w, 1)) != 0;
}

int find_stray_stores(struct window *w) {
  EACH_HOT(w, i) {
    if (differs_from_twin(w, i)) return WRITE_OUTSIDE;
  }
  return NO_PROBLEM;
}

/* The twin takes the new bytes, and Java takes them from the twin. So a store that comes later is
 * never committed in part: it makes the two differ again. */
void collect_hot(struct window *w) {
  EACH_HOT(w, i) {
    if (!differs_from_twin(w, i)) continue;
    int64_t unit = w->hot[i];
    memcpy(twin(w, i), copy_at(w, unit), unit_bytes(w, 1));
    mark_changed(w, unit);
    push(&w->collected, unit);
  }
}

/* A ring buffer leaves each of its pages alone for a while, and comparing them meanwhile costs less
 * than heating them anew. Half of the places stay free for units that cool soon. */
static bool deserves_patience(struct window *w, int64_t unit, uint32_t gap) {
  if (gap <= COOLING_GAP || gap > PATIENT_GAP) return false;
  for (int i = 0; i < MAX_PATIENT; i++) {
    if (w->cooled[i] == unit + 1) return __builtin_popcount(w->patient_mask) < MAX_PATIENT;
  }
  return false;
}

/* At the end of a warm transaction: makes hot the units that keep being written. */
void choose_hot(struct window *w) {
  for (int64_t n = 0; n < w->changed.count && w->changed.count <= 2 * MAX_HOT; n++) {
    int64_t unit = w->changed.items[n];
    uint32_t gap = w->written_in[unit] ? w->serial - w->written_in[unit] : UINT32_MAX;
    bool patient = deserves_patience(w, unit, gap);
    bool again = patient || gap <= HEATING_GAP;
    w->written_in[unit] = w->serial;
    if (!again || w->states[unit] & HOT || ~w->hot_mask == 0) continue;
    if (!(w->states[unit] & WRITABLE) && view_protect(w, unit, unit + 1, OPEN)) continue;
    int i = __builtin_ctz(~w->hot_mask);
    memcpy(twin(w, i), copy_at(w, unit), unit_bytes(w, 1));
    w->hot[i] = unit;
    w->hot_mask |= 1u << i;
    w->patient_mask |= (uint32_t)patient << i;
    w->states[unit] |= HOT;
  }
}

/* The unit is protected before it is compared, so that no stray store can slip between the two. */
static void cool(struct window *w, int i) {
  int64_t unit = w->hot[i];
  int problem = w->states[unit] & WRITABLE ? view_protect(w, unit, unit + 1, READABLE) : NO_PROBLEM;
  w->problem = w->problem ?: problem ?: differs_from_twin(w, i) ? WRITE_OUTSIDE : NO_PROBLEM;
  w->states[unit] &= ~HOT;
  w->hot_mask &= ~(1u << i);
  w->patient_mask &= ~(1u << i);
  w->cooled[w->next_cooled++ % MAX_PATIENT] = unit + 1;
}

void cool_down(struct window *w) {
  EACH_HOT(w, i) {
    uint32_t gap = w->patient_mask >> i & 1 ? PATIENT_GAP : COOLING_GAP;
    if (w->serial - w->written_in[w->hot[i]] > gap) cool(w, i);
  }
}

static void forget_changes(struct window *w) {
  for (int64_t i = 0; i < w->changed.count; i++) w->states[w->changed.items[i]] &= ~CHANGED;
  w->changed.count = 0;
}

void cool_all(struct window *w) { EACH_HOT(w, i) cool(w, i); }

void go_cold(struct window *w) {
  view_close_all(w);
  cool_all(w);
  for (int64_t i = 0; i < w->changed.count; i++) { /* A copy that was never mapped is free to drop. */
    int64_t unit = w->changed.items[i];
    if (w->copy_of[unit] && w->copy_of[unit] <= SMALL_COPIES && !(w->states[unit] & MAPPED)) view_drop_copy(w, unit, 0);
  }
  forget_changes(w);
}

static void mark_stale(struct window *w, int64_t unit) {
  if (w->states[unit] & (OPEN | HOT) && !(w->states[unit] & NOTED)) {
    w->states[unit] |= NOTED;
    push(&w->collected, unit);
  }
}

/* Marks the open units that any commit between two timestamps wrote, except for the window's own.
 * Returns false if the ring of recent pages no longer tells. RecentPages.java describes the ring. */
static bool mark_recent(struct window *w, int64_t after, int64_t up_to, int64_t own) {
  char *recent = w->transaction->control + XAC_RECENT;
  int64_t file = w->read.file_key >> 32;
  int64_t since = LOAD(recent + XAC_RECENT_SINCE + file * sizeof(int64_t));
  if (since <= 0 || after < since) return false;
  if (LOAD(recent + XAC_RECENT_LAST + file * sizeof(int64_t)) <= after) return true;
  int64_t head = LOAD(recent + XAC_RECENT_HEAD);
  int64_t at = head - 1;
  for (; at >= 0 && head - at < XAC_RECENT_CAPACITY; at--) {
    char *entry = recent + XAC_RECENT_ENTRIES + at % XAC_RECENT_CAPACITY * XAC_RECENT_ENTRY_BYTES;
    int64_t timestamp = LOAD(entry);
    int64_t key = LOAD(entry + XAC_RECENT_ENTRY_KEY);
    if (timestamp <= after) break;
    int64_t unit = (uint32_t)key / w->granule;
    if (key >> 32 == file && timestamp <= up_to && unit < w->unit_count &&
        !(timestamp == own && w->states[unit] & CHANGED)) {
      mark_stale(w, unit);
    }
  }
  w->savings -= (head - at) / ENTRIES_PER_CALL;
  return LOAD(recent + XAC_RECENT_HEAD) - max(at, 0) < XAC_RECENT_CAPACITY;
}

static int refresh(struct window *w, int64_t unit) {
  if (!w->copy_of[unit] && is_in_file(w, unit)) return NO_PROBLEM; /* a checkpoint has done it */
  w->savings--;
  if (!w->copy_of[unit]) return view_protect(w, unit, unit + 1, 0);
  int problem = refill(w, unit);
  if (w->states[unit] & HOT) memcpy(twin_of(w, unit), copy_at(w, unit), unit_bytes(w, 1));
  return problem;
}

/* Brings the open units from the last transaction's snapshot to the new one's, which may also be an
 * older one. `committed_at` is the last transaction's timestamp, or 0 if it did not commit.
 *
 * Returns false if the window had better be cold. Each warm transaction adds the faults that it was
 * spared to the window's savings, and catching up is paid for out of them. A shared window
 * is never cold, and for it `committed_at` is any time at which the file was as the window shows it. */
bool catch_up(struct window *w, int64_t committed_at) {
  if (w->shared) {
    w->savings = INT32_MAX;
    w->timestamp = committed_at ?: w->timestamp;
    if (committed_at) forget_changes(w);
  }
  if (w->cold_for > 0) {
    w->cold_for--;
    return false;
  }
  int64_t snapshot = w->transaction->snapshot;
  int64_t own = committed_at <= snapshot ? committed_at : 0;
  bool sound = true;
  w->collected.count = 0;
  lock(&w->transaction->lock);
  for (int64_t i = 0; !own && i < w->changed.count; i++) mark_stale(w, w->changed.items[i]);
  if (snapshot != w->timestamp && (w->opened.count > 0 || w->hot_mask)) {
    sound = mark_recent(w, min(snapshot, w->timestamp), max(snapshot, w->timestamp), own);
  }
  for (int64_t i = 0; i < w->collected.count; i++) {
    w->states[w->collected.items[i]] &= ~NOTED;
    sound = sound && w->savings + FIRST_SAVINGS >= 0 && !refresh(w, w->collected.items[i]);
  }
  unlock(&w->transaction->lock);
  forget_changes(w);
  if (w->savings + FIRST_SAVINGS < 0) {
    w->savings = 0;
    w->cold_for = COLD_TRANSACTIONS;
    return false;
  }
  if (!sound) go_cold(w);
  return true;
}

static void count_savings(struct window *w) {
  if (w->started_closed) {
    w->cold_faults = w->cold_faults ? (3 * w->cold_faults + w->faults + 2) / 4 : w->faults;
  } else {
    int64_t spared = max(0, max(w->cold_faults, 1) - w->faults);
    w->savings = min(w->savings + FAULT_COST * spared, MAX_SAVINGS);
  }
}

/* Frees small copies in turn, oldest first, until the next transaction has some to spare. A cold
 * window keeps fewer if they lie among the units that it has to close each time. */
static void evict(struct window *w) {
  int64_t kept = KEPT_PAGES / w->granule;
  if (!w->warm && w->crossed_copies > MAX_CROSSED) {
    int64_t excess = min(w->crossed_copies - MAX_CROSSED, EVICTION_BATCH + w->changed.count);
    kept = min(kept, w->small_top - w->free_copies.count - excess);
  }
  w->crossed_copies = 0;
  for (int64_t tries = w->small_top; tries > 0 && w->small_top - w->free_copies.count > kept; tries--) {
    w->eviction_hand = w->eviction_hand % w->small_top + 1;
    int64_t unit = (int64_t)w->unit_in[w->eviction_hand] - 1;
    if (unit >= 0 && !(w->states[unit] & (CHANGED | HOT))) {
      view_drop_copy(w, unit, w->states[unit] & OPEN && is_in_file(w, unit) ? READABLE : 0);
    }
  }
}

void empty(struct window *w) {
  cool_all(w);
  view_reset(w);
}

/* Ends a transaction's use of the window. Resident copies are dropped together, once the stores have
 * long been going elsewhere. */
void go_idle(struct window *w) {
  count_savings(w);
  cool_down(w);
  lock(&w->transaction->lock);
  w->timestamp = w->transaction->snapshot;
  evict(w);
  unlock(&w->transaction->lock);
  if (w->problem || w->scratch_pages || w->large_copied.count > w->resident_units + KEPT_PAGES / w->granule ||
      (w->large_copied.count > 0 && w->overflows > OVERFLOWS_PER_RESIDENT * w->resident_units)) {
    empty(w);
  }
  budget_keep_idle(w);
}
