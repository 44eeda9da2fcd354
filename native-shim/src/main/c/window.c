/* The calls that Java makes on a window during one transaction: see WindowCalls.java. Each takes a
 * handle, and does nothing if the window has been given up. */
#include "window.h"

#include <jni.h>
#include <string.h>

enum { LINE_BYTES = 64 };

/* A problem in the lower half, and a flag in the upper. */
static int64_t result(int problem, bool flag) { return (int64_t)flag << 32 | (uint32_t)problem; }

static int take_problem(struct window *w) {
  int problem = w->problem;
  w->problem = NO_PROBLEM;
  return problem;
}

/* Reports what has happened to an idle window, and if anything has, starts it afresh. */
static int inspect(struct window *w) {
  int earlier = take_problem(w);
  int problem = earlier < 0 ? earlier : find_stray_stores(w) ?: earlier;
  if (problem || w->scratch_pages || w->needs_reset) view_reset(w);
  /* A call that failed while the window was idle has harmed nothing, now that it starts afresh. */
  return problem < 0 ? problem : take_problem(w);
}

static void set_limit(struct window *w, int64_t limit_bytes) {
  int64_t from = units_for(w, limit_bytes);
  int64_t to = min(units_for(w, w->limit_bytes), w->open_to);
  if (from < to) w->problem = w->problem ?: view_protect(w, from, to, 0);
  w->limit_bytes = limit_bytes;
}

/* The flag says that reads are captured. After a problem the window is not attached. */
EXPORT int64_t xac_window_attach(JNI, int64_t handle, struct transaction *t, int mode,
                                 const struct thread_state *owner, int64_t limit_bytes,
                                 int64_t committed_at) {
  struct window *w = lock_window(handle);
  if (!w) return result(GIVEN_UP, false);
  if (mode == SHARED && t->query) cool_all(w); /* Queries make no comparison, so a store must fault. */
  int problem = inspect(w);
  if (!problem) {
    w->transaction = t;
    w->owner = owner;
    w->warm = (mode == WARM || mode == SHARED) && catch_up(w, committed_at);
    if (!w->warm) go_cold(w);
    w->captures = mode == EXACT || (!w->warm && !t->query);
    w->started_closed = w->opened.count == 0;
    w->ending = w->mirrored = false;
    w->faults = 0;
    w->scan_next = -1;
    w->serial++;
    set_limit(w, limit_bytes);
    lock(&t->lock);
    t->cannot_move |= !w->captures;
    w->read.next = t->lists;
    t->lists = &w->read;
    unlock(&t->lock);
  }
  int64_t answer = result(problem, w->captures);
  unlock(&w->lock);
  return answer;
}

/* Lists the units that may have been written, and makes sure that a later store is noticed. */
static void collect(struct window *w, bool last) {
  w->collected.count = 0;
  w->ending = last;
  collect_hot(w);
  if (last && w->warm && !w->transaction->query && !w->mirrored) choose_hot(w);
  if (last && !w->warm) view_close_all(w);
  /* Until a unit has been opened, each store was made in Java's own copy first. */
  bool is_news = w->shared || __atomic_load_n(&w->transaction->touched, __ATOMIC_RELAXED);
  for (int64_t i = 0; i < w->dirty.count; i++) {
    if (is_news) push(&w->collected, w->dirty.items[i]);
    w->states[w->dirty.items[i]] &= ~DIRTY;
  }
  for (int64_t i = 0; i < w->dirty.count; i++) {
    int64_t from = w->dirty.items[i];
    int64_t to = from;
    while (to < w->unit_count && (w->states[to] & (WRITABLE | HOT)) == WRITABLE) to++;
    if (to > from) w->problem = w->problem ?: view_protect(w, from, to, READABLE);
  }
  w->dirty.count = 0;
}

/* Returns how many pages may have been written. After the last call, every fault is forbidden. */
EXPORT int64_t xac_window_collect(JNI, int64_t handle, int last) {
  struct window *w = lock_window(handle);
  if (!w) return 0;
  collect(w, last);
  int64_t pages = w->collected.count * w->granule;
  unlock(&w->lock);
  return pages;
}

EXPORT int xac_window_collected_page(JNI, int64_t handle, int64_t index) {
  struct window *w = lock_window(handle);
  if (!w) return -1;
  int page = w->collected.items[index / w->granule] * w->granule + index % w->granule;
  unlock(&w->lock);
  return page;
}

/* Brings Java's copy of a collected page up to date, and returns the lines that differed. Only the
 * first `length` bytes are in the file, so a store to the rest was forbidden. */
EXPORT uint64_t xac_window_merge(JNI, int64_t handle, int page, char *copy, int length) {
  struct window *w = lock_window(handle);
  if (!w) return 0;
  int64_t unit = page / w->granule;
  char *bytes = w->states[unit] & HOT ? twin_of(w, unit) : copy_at(w, unit);
  bytes += page_bytes(page % w->granule);
  uint64_t lines = 0;
  for (int at = 0; at < length; at += LINE_BYTES) {
    int count = min(LINE_BYTES, length - at);
    if (memcmp(bytes + at, copy + at, count) != 0) {
      memcpy(copy + at, bytes + at, count);
      lines |= 1ull << at / LINE_BYTES;
    }
  }
  for (int at = length; at < XAC_PAGE_BYTES; at++) {
    if (bytes[at]) w->problem = w->problem ?: PAST_THE_END;
  }
  unlock(&w->lock);
  return lines;
}

/* Java has put its own copy of a page into the window. A twin has to follow, because it stands for
 * that copy: otherwise a store of the twin's old bytes would go unnoticed. */
EXPORT void xac_window_shown(JNI, int64_t handle, int page) {
  struct window *w = lock_window(handle);
  if (!w) return;
  int64_t unit = page / w->granule;
  if (w->states[unit] & HOT) {
    int64_t offset = page_bytes(page % w->granule);
    memcpy(twin_of(w, unit) + offset, copy_at(w, unit) + offset, XAC_PAGE_BYTES);
    mark_changed(w, unit);
  }
  unlock(&w->lock);
}

/* Entry number `index` of the window's read set, or -1 if it has fewer. */
EXPORT int xac_window_read_page(JNI, int64_t handle, int64_t index) {
  struct window *w = lock_window(handle);
  if (!w) return -1;
  int page = index < w->read.count ? (int)w->read.pages[index] : -1;
  unlock(&w->lock);
  return page;
}

EXPORT int xac_window_touch(JNI, int64_t handle, int64_t from, int64_t to, int write) {
  struct window *w = lock_window(handle);
  if (!w) return GIVEN_UP;
  w->promised = w->transaction;
  int problem = touch(w, from, to, write);
  w->problem = w->problem ?: problem;
  unlock(&w->lock);
  return problem;
}

/* `page` is Java's copy. The flag says that nothing was done, because a unit has been opened: Java's
 * copies may lack stores from then on. A shared window takes only the stored bytes from them. */
EXPORT int64_t xac_window_mirror(JNI, int64_t handle, int64_t offset, const char *page, int length) {
  struct window *w = lock_window(handle);
  if (!w) return result(GIVEN_UP, false);
  bool refused = !w->shared && w->transaction && w->transaction->touched;
  int problem = refused ? NO_PROBLEM : mirror(w, offset, page, length);
  w->problem = w->problem ?: problem;
  unlock(&w->lock);
  return result(problem, refused);
}

EXPORT void xac_window_limit(JNI, int64_t handle, int64_t limit_bytes) {
  struct window *w = lock_window(handle);
  if (!w) return;
  set_limit(w, limit_bytes);
  unlock(&w->lock);
}

EXPORT int xac_window_problem(JNI, int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return GIVEN_UP;
  int problem = w->problem;
  unlock(&w->lock);
  return problem;
}

void leave_transaction(struct window *w) {
  struct transaction *t = w->transaction;
  lock(&t->lock);
  struct page_list **link = &t->lists;
  while (*link != &w->read) link = &(*link)->next;
  *link = w->read.next;
  unlock(&t->lock);
  w->transaction = NULL;
  w->promised = false;
}

/* Returns the transaction's first problem. The flag says that the window has hot units. */
EXPORT int64_t xac_window_detach(JNI, int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return result(GIVEN_UP, false);
  int problem = NO_PROBLEM;
  if (w->transaction) {
    if (!w->ending) collect(w, true);
    if (w->transaction->query && w->collected.count) w->problem = w->problem ?: WRITE_IN_QUERY;
    for (int64_t i = 0; i < w->read.count; i++) w->states[w->read.pages[i] / w->granule] &= ~NOTED;
    go_idle(w);
    leave_transaction(w);
    w->read.count = 0;
    problem = take_problem(w);
  }
  int64_t answer = result(problem, w->hot_mask);
  unlock(&w->lock);
  return answer;
}

/* Returns, once, the problem that a thread with no thread state has left in an idle window. */
EXPORT int xac_window_take_idle_problem(JNI, int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return NO_PROBLEM;
  int problem = w->transaction ? NO_PROBLEM : take_problem(w);
  if (problem) view_reset(w);
  unlock(&w->lock);
  return problem;
}

/* Makes every later store fault, unless a transaction has the window. */
EXPORT void xac_window_cool_if_idle(JNI, int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return;
  if (!w->transaction) cool_all(w);
  unlock(&w->lock);
}

/* Closes every page, unless a transaction has the window. Returns the errno if that has failed. */
EXPORT int xac_window_close_if_idle(JNI, int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return NO_PROBLEM;
  if (!w->transaction) go_cold(w);
  int error = !w->transaction && w->opened.count > 0 ? max(w->problem, 0) : NO_PROBLEM;
  unlock(&w->lock);
  return error;
}

/* For a window that no transaction has: returns the problem of any access since the last one. It
 * counts as a transaction that wrote nothing, and the flag is as for xac_window_detach. */
EXPORT int64_t xac_window_inspect(JNI, int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return result(NO_PROBLEM, false);
  int problem = NO_PROBLEM;
  if (!w->transaction) {
    w->serial++;
    cool_down(w);
    problem = inspect(w);
  }
  int64_t answer = result(problem, w->hot_mask);
  unlock(&w->lock);
  return answer;
}

/* Binds WindowCalls.java. JNI's own binding goes by class names, which a shading tool changes. */
EXPORT void xac_bind(JNIEnv *env, jclass calls) {
  JNINativeMethod table[] = {
      {"transactionStart", "(JJIIIIJJJ)V", xac_transaction_start},
      {"transactionTouch", "(JJJI)I", xac_transaction_touch},
      {"transactionClaimWrite", "(JJ)V", xac_transaction_claim_write},
      {"transactionHold", "(JJ)V", xac_transaction_hold},
      {"windowAttach", "(JJIJJJ)J", xac_window_attach},
      {"windowTouch", "(JJJI)I", xac_window_touch},
      {"windowMirror", "(JJJI)J", xac_window_mirror},
      {"windowLimit", "(JJ)V", xac_window_limit},
      {"windowReadPage", "(JJ)I", xac_window_read_page},
      {"windowCollect", "(JI)J", xac_window_collect},
      {"windowCollectedPage", "(JJ)I", xac_window_collected_page},
      {"windowMerge", "(JIJI)J", xac_window_merge},
      {"windowProblem", "(J)I", xac_window_problem},
      {"windowShown", "(JI)V", xac_window_shown},
      {"windowDetach", "(J)J", xac_window_detach},
      {"windowTakeIdleProblem", "(J)I", xac_window_take_idle_problem},
      {"windowCoolIfIdle", "(J)V", xac_window_cool_if_idle},
      {"windowCloseIfIdle", "(J)I", xac_window_close_if_idle},
      {"windowInspect", "(J)J", xac_window_inspect},
  };
  (*env)->RegisterNatives(env, calls, table, sizeof table / sizeof *table); /* A failure throws. */
}
