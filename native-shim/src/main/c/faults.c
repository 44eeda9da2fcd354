/* Loading a transaction's pages at their first touch, and opening them to loads and stores. */
#include <errno.h>
#include <string.h>

#include "window.h"

enum {
  SHORT_RANGE = 8,   /* up to so many units get small copies */
  LONG_RANGE = 64,   /* see read_through */
  MANY_COPIES = 256, /* a range that needs more gets copies throughout, to save mappings */
  MAX_READ_AHEAD = 256,
  MAX_WIDTH = 16384,
  FAULTS_PER_WIDTH = 8,
  FAULTS_PER_GAP = 128,
  MIN_BLOCK = 16,
  MAX_BLOCKS = 4096,
};

static int64_t key_of(const struct window *w, int64_t page) { return w->read.file_key | page; }

static int64_t length_on_disk(const struct window *w) {
  char *entry = w->transaction->control + XAC_FILES + (w->read.file_key >> 32) * XAC_FILE_BYTES;
  return __atomic_load_n((int64_t *)(entry + XAC_FILE_LENGTH), __ATOMIC_ACQUIRE);
}

/* Whether the data file holds a unit as the snapshot sees it. If so it stays so during the
 * transaction, because a checkpoint writes only pages of which the snapshot sees a version. */
bool is_in_file(struct window *w, int64_t unit) {
  for (int64_t page = unit * w->granule; page < (unit + 1) * w->granule; page++) {
    if (visible_frame(w->transaction, key_of(w, page))) return false;
  }
  return page_bytes((unit + 1) * w->granule - 1) < length_on_disk(w);
}

/* Pages that lie one after another, both in their copies and in the pool or the file. */
struct run {
  int fd;
  int64_t position, length;
  int64_t to; /* an offset in the copies, since those may move */
};

/* A read, unlike a copy from a mapping, reports a bad disk or a short file without a signal. */
static int read_run(struct window *w, struct run run) {
  int64_t expected = run.fd == w->file_fd ? length_on_disk(w) - run.position : run.length;
  int64_t count = read_fully(run.fd, w->copies + run.to, run.length, run.position);
  if (count < 0) return -count;
  if (count < run.length) memset(w->copies + run.to + count, 0, run.length - count);
  return count < min(expected, run.length) ? FILE_SHORTENED : NO_PROBLEM;
}

/* Adds a unit to the run. If it does not follow on, the run so far is read first. */
static int queue_fill(struct window *w, int64_t unit, struct run *run) {
  int problem = NO_PROBLEM;
  for (int64_t i = 0; i < w->granule; i++) {
    int64_t page = unit * w->granule + i;
    uint32_t version = visible_frame(w->transaction, key_of(w, page));
    struct run next = {version ? w->transaction->pool_fd : w->file_fd, page_bytes(version ?: page),
                       XAC_PAGE_BYTES, unit_bytes(w, w->copy_of[unit]) + page_bytes(i)};
    if (run->length && next.fd == run->fd && next.position == run->position + run->length &&
        next.to == run->to + run->length) {
      run->length += XAC_PAGE_BYTES;
    } else {
      problem = problem ?: run->length ? read_run(w, *run) : NO_PROBLEM;
      *run = next;
    }
  }
  return problem;
}

/* Fills a unit's copy from the snapshot. No other thread may be using the unit. */
int refill(struct window *w, int64_t unit) {
  struct run run = {0};
  return queue_fill(w, unit, &run) ?: read_run(w, run);
}

/* Between updates, a shared window shows a snapshot that only its queries pin. */
static bool may_be_unpinned(const struct window *w) { return w->shared && w->transaction->query; }

static uint64_t sum_of_frames(struct window *w, int64_t unit) {
  uint64_t sum = 0;
  for (int64_t i = 0; i < w->granule; i++) sum += visible_frame(w->transaction, key_of(w, unit * w->granule + i));
  return sum;
}

/* A load through a leaked reference may come with no query running, and then a frame can be reused
 * while it is read. It has left its chain by then, and never comes back. */
static int refill_unpinned(struct window *w, int64_t unit) {
  for (;;) {
    uint64_t before = sum_of_frames(w, unit);
    int problem = refill(w, unit);
    if (sum_of_frames(w, unit) == before) return problem;
  }
}

/* Makes the claims of a touch, and adds a first read to the read set. Either may move the snapshot. */
static void note_touch(struct window *w, int64_t unit, bool write) {
  bool first_read = w->captures && !(w->states[unit] & NOTED);
  bool first_write = write && !(w->states[unit] & (DIRTY | HOT));
  for (int64_t page = unit * w->granule; page < (unit + 1) * w->granule; page++) {
    if (first_read || first_write) claim(w->transaction, key_of(w, page), write);
    if (first_read) {
      first_touch(w->transaction, key_of(w, page));
      w->read.pages[w->read.count++] = page;
    }
  }
  w->states[unit] |= first_read ? NOTED : 0;
}

static void mark_dirty(struct window *w, int64_t unit) {
  if (w->states[unit] & (DIRTY | HOT)) return;
  mark_changed(w, unit);
  push(&w->dirty, unit);
  w->states[unit] |= DIRTY;
}

static bool needs_many_copies(struct window *w, int64_t from, int64_t to) {
  int64_t count = 0;
  for (int64_t unit = from; to - from > MANY_COPIES && unit < to; unit++) {
    count += w->copy_of[unit] || !is_in_file(w, unit);
  }
  return count > MANY_COPIES;
}

static int load(struct window *w, int64_t from, int64_t to, bool write, bool force_copies) {
  struct run run = {0};
  int problem = NO_PROBLEM;
  lock(&w->transaction->lock);
  bool copy_all = write || force_copies || needs_many_copies(w, from, to);
  for (int64_t unit = from; unit < to && !problem; unit++) {
    note_touch(w, unit, write);
    bool loaded = w->states[unit] & (OPEN | CHANGED | HOT);
    if (!w->copy_of[unit] && (copy_all || (!loaded && !is_in_file(w, unit)))) {
      problem = view_take_copy(w, unit, to - from <= SHORT_RANGE || !copy_all);
      loaded = false;
    }
    if (!problem && w->copy_of[unit] && !loaded) {
      problem = may_be_unpinned(w) ? refill_unpinned(w, unit) : queue_fill(w, unit, &run);
    }
    if (!problem && write) mark_dirty(w, unit);
  }
  if (!problem && run.length) problem = read_run(w, run);
  unlock(&w->transaction->lock);
  return problem;
}

static int due_access(const struct window *w, int64_t unit) {
  return w->states[unit] & (DIRTY | HOT) ? OPEN : READABLE;
}

/* A hypervisor that shadows the page tables maps read-only pages in batches, and writable ones with
 * a fault each. So a long range is much cheaper to read first. Elsewhere that costs a call and a
 * load for each page. */
static void read_through(struct window *w, int64_t from, int64_t to) {
  if (view_protect(w, from, to, READABLE) != NO_PROBLEM) return;
  for (int64_t page = from * w->granule; page < to * w->granule; page++) {
    if (w->states[page / w->granule] & OPEN) (void)*(volatile char *)(w->view + page_bytes(page));
  }
}

/* Opens loaded units: the dirty ones to stores, and the others to loads alone. */
static int open_units(struct window *w, int64_t from, int64_t to) {
  for (int64_t end; from < to; from = end) {
    int access = due_access(w, from);
    bool needed = false;
    bool closed = true;
    for (end = from; end < to && due_access(w, end) == access; end++) {
      needed |= (w->states[end] & (OPEN | MAPPED)) != (access | (w->copy_of[end] ? MAPPED : 0));
      closed &= !(w->states[end] & OPEN);
    }
    if (access == OPEN && closed && end - from >= LONG_RANGE) read_through(w, from, end);
    int problem = needed ? view_protect(w, from, end, access) : NO_PROBLEM;
    if (problem) return problem;
  }
  return NO_PROBLEM;
}

/* The transaction may have moved to a commit in which the file is longer than Java last said. */
static int check_within_file(struct window *w, int64_t page) {
  if (page_bytes(page) < w->limit_bytes) return NO_PROBLEM;
  if (w->shared) return PAST_THE_END; /* Its transactions make no moves by themselves. */
  struct transaction *t = w->transaction;
  int64_t size = 0;
  lock(&t->lock);
  uint32_t version = visible_frame(t, key_of(w, XAC_SIZE_PAGE));
  int64_t count = version ? read_fully(t->pool_fd, (char *)&size, sizeof size, page_bytes(version)) : 0;
  unlock(&t->lock);
  if (count < 0) return -count;
  if (version && count < (int64_t)sizeof size) return FILE_SHORTENED;
  w->limit_bytes = max(w->limit_bytes, size);
  return page_bytes(page) < w->limit_bytes ? NO_PROBLEM : PAST_THE_END;
}

static int check_access(struct window *w, int64_t last_page, bool write) {
  if (!w->transaction || w->ending) return write ? WRITE_OUTSIDE : READ_OUTSIDE;
  if (write && w->transaction->query) return WRITE_IN_QUERY;
  if (w->problem > 0 || w->problem == FILE_SHORTENED) return w->problem; /* a load is unfinished */
  return check_within_file(w, last_page);
}

/* Does for pages `from` to `to` what faults would. */
int touch(struct window *w, int64_t from, int64_t to, bool write) {
  int problem = check_access(w, to - 1, write);
  if (problem) return problem;
  __atomic_store_n(&w->transaction->touched, 1, __ATOMIC_SEQ_CST);
  budget_keep_mappings(w);
  from /= w->granule;
  to = (to + w->granule - 1) / w->granule;
  return load(w, from, to, write, false) ?: open_units(w, from, to);
}

static bool could_show_file(struct window *w, int64_t unit) {
  return !(w->states[unit] & OPEN) && !w->copy_of[unit] && is_in_file(w, unit);
}

/* Opens a unit together with the neighbours that the file holds, so that their reads take no fault.
 * That is one call, however many versions break up the file. Closing them later has a cost too, so
 * the width grows only with the faults that have been paid for. A shared window seldom closes them. */
static void open_around(struct window *w, int64_t unit) {
  int64_t width = w->shared ? MAX_WIDTH : 1;
  while (2 * width <= min(w->faults_since_closing / FAULTS_PER_WIDTH, MAX_WIDTH)) width *= 2;
  int64_t first = unit & -width;
  int64_t last = min(first + width, units_for(w, w->limit_bytes));
  lock(&w->transaction->lock);
  if (could_show_file(w, unit)) {
    int64_t from = unit, to = unit + 1;
    while (from > first && could_show_file(w, from - 1)) from--;
    while (to < last && could_show_file(w, to)) to++;
    budget_keep_mappings(w);
    if (w->faults_since_closing > 0 && to - from > 1) view_protect(w, from, to, READABLE);
  }
  unlock(&w->transaction->lock);
}

/* Widens a captured read to the nearest open unit, so that it needs no mapping of its own. The units
 * in between join the read set, so the gap may grow only with the faults that have been paid for. */
static void bridge_gap(const struct window *w, int64_t *from, int64_t *to) {
  int64_t unit = *from, end = units_for(w, w->limit_bytes);
  for (int64_t gap = 1; gap <= w->faults / FAULTS_PER_GAP; gap++) {
    if (unit >= gap && w->states[unit - gap] & OPEN) *from = unit - gap + 1;
    else if (unit + gap < end && w->states[unit + gap] & OPEN) *to = unit + gap;
    else continue;
    return;
  }
}

/* A shared window keeps its copies for good, as far as it has room. They come in blocks, each of
 * which needs one mapping, and is opened to loads by one fault. */
static int open_block(struct window *w, int64_t unit, bool write) {
  int64_t length = max(MIN_BLOCK, w->resident_units / MAX_BLOCKS);
  int64_t from = unit - unit % length, to = min(from + length, units_for(w, w->limit_bytes));
  bool wanted = write && !w->copy_of[unit];
  bool copies = wanted && w->large_copied.count + length <= w->resident_units;
  w->overflows += wanted && !copies;
  if (!copies && (w->copy_of[unit] <= SMALL_COPIES || w->states[unit] & OPEN)) return NO_PROBLEM;
  return load(w, from, to, false, copies) ?: open_units(w, from, to);
}

int window_fault(struct window *w, const char *address, bool write, bool bus_error) {
  int64_t page = (address - w->view) >> XAC_PAGE_SHIFT;
  int64_t unit = page / w->granule;
  int problem = check_access(w, page, write);
  if (problem) return problem;
  __atomic_store_n(&w->transaction->touched, 1, __ATOMIC_SEQ_CST);
  if (bus_error) {
    /* The file could not supply the page. Reading it into a copy gets it, or says why not. */
    if (w->states[unit] & MAPPED) return ENOMEM;
    return load(w, unit, unit + 1, write, true) ?: open_units(w, unit, unit + 1);
  }
  __atomic_add_fetch((int64_t *)(w->transaction->control + XAC_TALLIES), 1, __ATOMIC_RELAXED);
  w->faults++;
  w->faults_since_closing++;
  int64_t end = unit + 1;
  if (!write && !w->captures) open_around(w, unit);
  if (!write && (!w->captures || w->transaction->query)) {
    /* These reads cause no conflict, so reading ahead of a scan costs nothing else. */
    w->scan_length = unit == w->scan_next ? min(w->scan_length * 4, MAX_READ_AHEAD) : 1;
    end = max(end, min(unit + w->scan_length, units_for(w, w->limit_bytes)));
    w->scan_next = end;
  }
  budget_keep_mappings(w);
  if (w->shared && (problem = open_block(w, unit, write))) return problem;
  if (!write && w->captures && end == unit + 1 && budget_is_short_of_mappings(w)) bridge_gap(w, &unit, &end);
  return load(w, unit, end, write, false) ?: open_units(w, unit, end);
}

/* Repeats in the window a store that Java has made in its own copy of the page, and opens nothing to
 * stores. An ordinary window is closed throughout, and Java's copy has all that the unit should hold. */
int mirror(struct window *w, int64_t offset, const char *page, int length) {
  int64_t unit = offset / unit_bytes(w, 1), skip = offset % XAC_PAGE_BYTES;
  int problem = check_access(w, offset >> XAC_PAGE_SHIFT, true);
  if (problem) return problem;
  if (!w->shared && w->granule == 1 && !(w->states[unit] & CHANGED)) {
    if (!w->copy_of[unit] && (problem = view_take_copy(w, unit, true))) return problem;
    memcpy(copy_at(w, unit), page, XAC_PAGE_BYTES);
    mark_dirty(w, unit);
  } else if (!(w->states[unit] & DIRTY)) {
    if (w->shared) budget_keep_mappings(w);
    problem = (w->shared ? open_block(w, unit, true) : NO_PROBLEM) ?: load(w, unit, unit + 1, true, false);
    if (!problem && (w->states[unit] & (OPEN | MAPPED)) == READABLE) problem = view_protect(w, unit, unit + 1, READABLE);
    if (problem) return problem;
  }
  memcpy(copy_at(w, unit) + offset % unit_bytes(w, 1), page + skip, length);
  w->mirrored = true;
  return NO_PROBLEM;
}
