/* Windows: loading a transaction's pages on first touch, and opening them to loads and stores. */
#include "window.h"

#include <errno.h>
#include <stddef.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LOADED = 1, DIRTY = 2, READABLE = 4, WRITABLE = 8, RESIDENT = 16 };
enum { OPEN = READABLE | WRITABLE };
enum {
  MAX_WINDOWS = 4096,
  MAX_BOUNDARIES = 24000, /* for all windows together, of vm.max_map_count's 65,530 */
  FEW_BOUNDARIES = 4,     /* what each window may always have; a large one more, to stay linear */
  MAX_READ_AHEAD = 64,
  LONG_RANGE = 64,
};

static struct window windows[MAX_WINDOWS];
static int window_count;
static int64_t all_boundaries;

static int64_t min(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t max(int64_t a, int64_t b) { return a > b ? a : b; }
static int64_t bytes(int64_t pages) { return pages << XAC_PAGE_SHIFT; }

struct window *window_at(const void *address) {
  int count = __atomic_load_n(&window_count, __ATOMIC_ACQUIRE);
  for (struct window *w = windows; w < windows + count; w++) {
    if ((uintptr_t)address - (uintptr_t)w->view < (uintptr_t)bytes(w->page_count)) return w;
  }
  return NULL;
}

static void count_boundaries(struct window *w, int64_t change) {
  w->boundaries += change;
  __atomic_add_fetch(&all_boundaries, change, __ATOMIC_RELAXED);
}

static int64_t boundaries_in(struct window *w, int64_t from, int64_t to) {
  int64_t count = 0;
  for (int64_t page = max(from, 1); page <= min(to, w->page_count - 1); page++) {
    count += ((w->states[page] ^ w->states[page - 1]) & OPEN) != 0;
  }
  return count;
}

/* Protects every page again. What is loaded stays loaded, and merely faults once more. */
static void protect_all(struct window *w) {
  if (w->open_from >= w->open_to) return;
  mprotect(w->view + bytes(w->open_from), bytes(w->open_to - w->open_from), PROT_NONE);
  for (int64_t i = 0; i < w->loaded.count; i++) w->states[w->loaded.pages[i]] &= ~OPEN;
  count_boundaries(w, -w->boundaries);
  w->open_from = w->page_count;
  w->open_to = 0;
}

static int set_protection(struct window *w, int64_t from, int64_t to, int access) {
  if (w->boundaries > max(FEW_BOUNDARIES, min(w->loaded.count / 64, MAX_BOUNDARIES / 16)) &&
      __atomic_load_n(&all_boundaries, __ATOMIC_RELAXED) > MAX_BOUNDARIES) {
    protect_all(w);
  }
  int protection = access & WRITABLE ? PROT_READ | PROT_WRITE : PROT_READ;
  if (mprotect(w->view + bytes(from), bytes(to - from), protection) != 0) {
    protect_all(w);
    if (mprotect(w->view + bytes(from), bytes(to - from), protection) != 0) return errno;
  }
  int64_t before = boundaries_in(w, from, to);
  for (int64_t page = from; page < to; page++) w->states[page] = (w->states[page] & ~OPEN) | access;
  count_boundaries(w, boundaries_in(w, from, to) - before);
  w->open_from = min(w->open_from, from);
  w->open_to = max(w->open_to, to);
  return NO_PROBLEM;
}

static int due_access(struct window *w, int64_t page) {
  return w->states[page] & DIRTY ? OPEN : READABLE;
}

/* A hypervisor that shadows the page tables maps read-only pages in batches, and writable ones with
 * a fault each. So a long range is much cheaper to read first. Elsewhere that costs a call and a
 * load for each page. */
static void read_through(struct window *w, int64_t from, int64_t to) {
  if (set_protection(w, from, to, READABLE) != NO_PROBLEM) return;
  for (int64_t page = from; page < to; page++) (void)*(volatile char *)(w->view + bytes(page));
}

/* Opens loaded pages: the dirty ones to stores, the others to loads alone. */
static int open_pages(struct window *w, int64_t from, int64_t to) {
  for (int64_t end; from < to; from = end) {
    int access = due_access(w, from);
    bool needed = false;
    bool closed = true;
    for (end = from; end < to && due_access(w, end) == access; end++) {
      needed |= (w->states[end] & OPEN) != access;
      closed &= !(w->states[end] & OPEN);
    }
    if (access == OPEN && closed && end - from >= LONG_RANGE) read_through(w, from, end);
    int problem = needed ? set_protection(w, from, end, access) : NO_PROBLEM;
    if (problem) return problem;
  }
  return NO_PROBLEM;
}

static void mark_loaded(struct window *w, int64_t page) {
  w->resident_count += !(w->states[page] & RESIDENT);
  w->states[page] |= LOADED | RESIDENT;
  w->loaded.pages[w->loaded.count++] = page;
}

/* Pages that lie one after another in the pool or the file, and so take one read. */
struct run {
  int fd;
  int64_t source, page, count;
};

/* A read, unlike a copy from a mapping, reports a bad disk or a short file without a signal. */
static int read_run(struct window *w, struct run run) {
  char *to = w->alias + bytes(run.page);
  int64_t count = xac_read(run.fd, to, bytes(run.count), bytes(run.source));
  if (count < 0) return -count;
  memset(to + count, 0, bytes(run.count) - count);
  return NO_PROBLEM;
}

static int load_pages(struct window *w, int64_t from, int64_t to, bool write) {
  struct transaction *t = w->transaction;
  struct run run = {0};
  int problem = NO_PROBLEM;
  lock(&t->lock);
  for (int64_t page = from; page < to; page++) {
    int64_t key = w->loaded.file_key | page;
    bool fresh = !(w->states[page] & LOADED);
    bool dirtied = write && !(w->states[page] & DIRTY);
    if (fresh || dirtied) claim(t, key, write);
    if (dirtied) {
      w->states[page] |= DIRTY;
      w->dirty[w->dirty_count++] = page;
    }
    if (!fresh) continue;
    uint32_t frame = first_touch(t, key);
    mark_loaded(w, page);
    struct run next = {frame ? t->pool_fd : w->file_fd, frame ? frame : page, page, 1};
    if (next.fd != run.fd || next.source != run.source + run.count || page != run.page + run.count) {
      problem = problem ?: read_run(w, run);
      run = next;
    } else {
      run.count++;
    }
  }
  problem = problem ?: read_run(w, run);
  unlock(&t->lock);
  return problem;
}

/* The transaction may have moved to a parent in which the file is longer than Java last said. */
static bool within_file(struct window *w, int64_t page) {
  if (bytes(page) < w->limit_bytes) return true;
  struct transaction *t = w->transaction;
  int64_t size = 0;
  lock(&t->lock);
  uint32_t frame = visible_frame(t, w->loaded.file_key | XAC_SIZE_PAGE);
  if (frame) xac_read(t->pool_fd, (char *)&size, sizeof size, bytes(frame));
  unlock(&t->lock);
  w->limit_bytes = max(w->limit_bytes, size);
  return bytes(page) < w->limit_bytes;
}

static int touch(struct window *w, int64_t from, int64_t to, bool write, bool open) {
  int problem = NO_PROBLEM;
  if (!w->transaction) {
    problem = OUTSIDE_TRANSACTION;
  } else if (write && w->transaction->query) {
    problem = WRITE_IN_QUERY;
  } else if (!within_file(w, to - 1)) {
    problem = PAST_THE_END;
  } else {
    from &= -w->granule;
    to = (to + w->granule - 1) & -w->granule;
    problem = load_pages(w, from, to, write);
    if (!problem && open) problem = open_pages(w, from, to);
  }
  return problem;
}

int window_fault(struct window *w, const char *address, bool write) {
  int64_t page = (address - w->view) >> XAC_PAGE_SHIFT;
  int64_t end = page + 1;
  if (w->transaction && w->transaction->query) {
    /* A query conflicts with nobody, so reading ahead of a scan costs it nothing. */
    w->scan_length = page == w->scan_next ? min(w->scan_length * 4, MAX_READ_AHEAD) : 1;
    int64_t last = min((w->limit_bytes + XAC_PAGE_BYTES - 1) >> XAC_PAGE_SHIFT, w->page_count);
    end = max(end, min(page + w->scan_length, last));
    w->scan_next = (end + w->granule - 1) & -w->granule;
  }
  return touch(w, page, end, write, true);
}

bool window_sacrifice(struct window *w, const char *address) {
  int64_t from = (address - w->view) >> XAC_PAGE_SHIFT & -w->granule;
  if (w->transaction) lock(&w->transaction->lock);
  for (int64_t page = from; page < from + w->granule; page++) {
    if (!(w->states[page] & LOADED)) {
      memset(w->alias + bytes(page), 0, XAC_PAGE_BYTES);
      mark_loaded(w, page);
    }
  }
  if (w->transaction) unlock(&w->transaction->lock);
  return set_protection(w, from, from + w->granule, OPEN) == NO_PROBLEM;
}

static void *map(int64_t length, int protection, int fd) {
  int flags = MAP_NORESERVE | (fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED);
  void *mapped = mmap(NULL, length, protection, flags, fd, 0);
  if (mapped == MAP_FAILED) return NULL;
  madvise(mapped, length, MADV_DONTDUMP);
  return mapped;
}

static int64_t books_bytes(int64_t pages) { return pages * (3 * sizeof(uint32_t) + 1); }

/* Java makes one window at a time. `out` gets the view, the alias, and the two lists of pages. */
EXPORT int64_t xac_window_create(int64_t pages, int64_t min_granule, int64_t *out) {
  if (window_count == MAX_WINDOWS) return -ENOMEM;
  int error = install_handler();
  if (error) return error;
  int fd = memfd_create("libxac-window", MFD_CLOEXEC);
  if (fd < 0) return -errno;
  char *view = ftruncate(fd, bytes(pages)) == 0 ? map(bytes(pages), PROT_NONE, fd) : NULL;
  char *alias = view ? map(bytes(pages), PROT_READ | PROT_WRITE, fd) : NULL;
  uint32_t *books = alias ? map(books_bytes(pages), PROT_READ | PROT_WRITE, -1) : NULL;
  error = -errno;
  close(fd);
  if (!books) {
    if (alias) munmap(alias, bytes(pages));
    if (view) munmap(view, bytes(pages));
    return error;
  }
  struct window *w = &windows[window_count];
  *w = (struct window){.view = view,
                       .alias = alias,
                       .loaded.pages = books,
                       .dirty = books + pages,
                       .taken = books + 2 * pages,
                       .states = (uint8_t *)(books + 3 * pages),
                       .page_count = pages,
                       .granule = max(sysconf(_SC_PAGESIZE) >> XAC_PAGE_SHIFT, min_granule),
                       .open_from = pages};
  __atomic_store_n(&window_count, window_count + 1, __ATOMIC_RELEASE);
  out[0] = (int64_t)w->view;
  out[1] = (int64_t)w->alias;
  out[2] = (int64_t)w->loaded.pages;
  out[3] = (int64_t)w->taken;
  return (int64_t)w;
}

static int reset(struct window *w) {
  protect_all(w);
  struct transaction *t = w->transaction;
  if (t) {
    lock(&t->lock);
    struct page_list **link = &t->lists;
    while (*link != &w->loaded) link = &(*link)->next;
    *link = w->loaded.next;
    unlock(&t->lock);
  }
  for (int64_t i = 0; i < w->loaded.count; i++) w->states[w->loaded.pages[i]] = RESIDENT;
  int problem = w->problem;
  w->transaction = NULL;
  w->loaded.count = w->dirty_count = w->problem = 0;
  w->scan_next = -1;
  return problem;
}

/* Returns the problem of any access since the window was last detached. */
EXPORT int xac_window_attach(struct window *w, struct transaction *t, int64_t file_key, int file_fd,
                             int64_t limit_bytes) {
  lock(&w->lock);
  int problem = reset(w);
  w->transaction = t;
  w->quiet = false;
  w->file_fd = file_fd;
  w->limit_bytes = limit_bytes;
  w->loaded.file_key = file_key;
  lock(&t->lock);
  w->loaded.next = t->lists;
  t->lists = &w->loaded;
  unlock(&t->lock);
  unlock(&w->lock);
  return problem;
}

/* Memory that is already there makes a first touch much cheaper, so some of it is kept. */
EXPORT void xac_window_detach(struct window *w, int64_t warm_pages, int quiet) {
  lock(&w->lock);
  reset(w);
  w->quiet = quiet;
  if (w->resident_count > warm_pages) {
    madvise(w->alias, bytes(w->page_count), MADV_REMOVE);
    madvise(w->loaded.pages, books_bytes(w->page_count), MADV_DONTNEED);
    w->resident_count = 0;
  }
  unlock(&w->lock);
}

EXPORT int xac_window_touch(struct window *w, int64_t from, int64_t to, int write, int open) {
  lock(&w->lock);
  int problem = touch(w, from, to, write, open);
  w->problem = w->problem ?: problem;
  unlock(&w->lock);
  return problem;
}

EXPORT void xac_window_limit(struct window *w, int64_t limit_bytes) {
  lock(&w->lock);
  w->limit_bytes = limit_bytes;
  unlock(&w->lock);
}

/* Returns the number of loaded pages, with the problem in the upper half. */
EXPORT int64_t xac_window_survey(struct window *w) {
  lock(&w->lock);
  int64_t survey = (int64_t)((uint64_t)w->problem << 32) | w->loaded.count;
  unlock(&w->lock);
  return survey;
}

/* Counts the dirty pages as clean, and returns how many it lists in `taken`. With `protect`, the
 * next store to one of them faults again; without, the window is about to be detached. */
EXPORT int xac_window_take_dirty(struct window *w, int protect) {
  lock(&w->lock);
  int64_t count = w->dirty_count;
  memcpy(w->taken, w->dirty, count * sizeof *w->dirty);
  for (int64_t i = 0; i < count; i++) w->states[w->dirty[i]] &= ~DIRTY;
  for (int64_t i = 0; protect && i < count; i++) {
    int64_t from = w->dirty[i] & -w->granule;
    int64_t to = from;
    while (to < w->page_count && w->states[to] & WRITABLE) to++;
    if (to > from) w->problem = w->problem ?: set_protection(w, from, to, READABLE);
  }
  w->dirty_count = 0;
  unlock(&w->lock);
  return count;
}
