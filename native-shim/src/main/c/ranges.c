/* The table of address ranges. A range is reserved before a window opens in it, and stays reserved
 * after the window is given up, so that a stale pointer faults and reaches no other file.
 * AddressRanges.java decides when a range is used again. */
#include <errno.h>
#include <stddef.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "window.h"

enum { MAX_SCRATCH_PAGES = 16 };

static struct window windows[MAX_RANGES];

/* Apart from the windows, because the fault handler searches them at every fault. */
static struct {
  uintptr_t start, length;
} ranges[MAX_RANGES];

static int top, table_lock;
static int64_t generation;

struct window *window_at(const void *address) {
  for (int i = range_count() - 1; i >= 0; i--) {
    uintptr_t length = __atomic_load_n(&ranges[i].length, __ATOMIC_ACQUIRE);
    if ((uintptr_t)address - ranges[i].start < length) return &windows[i];
  }
  return NULL;
}

int window_index(const struct window *w) { return w - windows; }

struct window *lock_window(int64_t handle) {
  struct window *w = &windows[handle % MAX_RANGES];
  lock(&w->lock);
  if (w->handle == handle) return w;
  unlock(&w->lock);
  return NULL;
}

int range_count(void) { return __atomic_load_n(&top, __ATOMIC_ACQUIRE); }

struct window *next_window(void) {
  static unsigned hand;
  return &windows[__atomic_fetch_add(&hand, 1, __ATOMIC_RELAXED) % range_count()];
}

static char *reserve(char *address, int64_t length) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (address ? MAP_FIXED : 0);
  char *reserved = mmap(address, length, PROT_NONE, flags, -1, 0);
  if (reserved == MAP_FAILED) return NULL;
  madvise(reserved, length, MADV_DONTDUMP);
  return reserved;
}

/* Lets a forbidden access run against a page that nothing will be committed from. The mistake is on
 * record already, so only the page itself must not fail: the rest saves mappings, or is a courtesy. */
bool map_scratch(struct window *w, char *address) {
  int64_t length = unit_bytes(w, 1);
  int64_t unit = (address - w->view) / length;
  char *at = w->view + unit * length;
  if (w->handle) {
    if (w->scratch_pages % MAX_SCRATCH_PAGES == MAX_SCRATCH_PAGES - 1) view_unmap_all(w);
  } else if (w->scratch_pages % MAX_SCRATCH_PAGES == 0) {
    reserve(w->view, unit_bytes(w, w->unit_count));
  }
  w->scratch_pages++;
  __atomic_store_n(&misuse.has_scratch, 1, __ATOMIC_SEQ_CST);
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  if (mmap(at, length, PROT_READ | PROT_WRITE, flags, -1, 0) == MAP_FAILED) return false;
  if (w->handle && w->states[unit] & MAPPED) {
    memcpy(at, copy_at(w, unit), length);
  } else if (w->handle && w->states[unit] & OPEN) {
    read_fully(w->file_fd, at, length, unit * length);
  }
  return true;
}

/* An access to a scratch page takes no fault, so the same mistake would go unseen a second time.
 * A window that has a transaction is left alone, because it is emptied when that ends. */
EXPORT void xac_remove_scratch(void) {
  __atomic_store_n(&misuse.has_scratch, 0, __ATOMIC_SEQ_CST);
  for (int i = range_count() - 1; i >= 0; i--) {
    struct window *w = &windows[i];
    lock(&w->lock);
    if (w->scratch_pages && !w->transaction) {
      if (w->handle ? view_unmap_all(w) : reserve(w->view, unit_bytes(w, w->unit_count)) != NULL) {
        w->scratch_pages = 0;
      } else {
        __atomic_store_n(&misuse.has_scratch, 1, __ATOMIC_SEQ_CST); /* The next transaction tries again. */
      }
    }
    unlock(&w->lock);
  }
}

static void clear(struct window *w, int64_t length, int64_t min_granule) {
  memset(&w->handle, 0, sizeof *w - offsetof(struct window, handle));
  w->view = (char *)ranges[window_index(w)].start;
  w->granule = max(sysconf(_SC_PAGESIZE) >> XAC_PAGE_SHIFT, min_granule);
  w->unit_count = length / unit_bytes(w, 1);
}

/* Without MAP_FIXED an address is a hint, which the system follows if the range is free. */
static char *reserve_if_free(char *address, int64_t length) {
  char *reserved = mmap(address, length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (reserved == MAP_FAILED) return NULL;
  if (reserved == address) return reserve(address, length);
  munmap(reserved, length); /* A failure costs only addresses. */
  errno = EEXIST;
  return NULL;
}

/* Reserves addresses, anywhere if `address` is null, and returns their entry or -errno. */
EXPORT int64_t xac_range_reserve(char *address, int64_t length) {
  int error = install_handler();
  if (error) return error;
  lock(&table_lock);
  int index = 0;
  while (index < MAX_RANGES && ranges[index].length) index++;
  errno = ENOMEM;
  char *start = index == MAX_RANGES ? NULL : address ? reserve_if_free(address, length) : reserve(NULL, length);
  error = errno == EEXIST ? -EEXIST : -ENOMEM;
  if (start) {
    ranges[index].start = (uintptr_t)start;
    lock(&windows[index].lock);
    clear(&windows[index], length, 1);
    unlock(&windows[index].lock);
    __atomic_store_n(&ranges[index].length, length, __ATOMIC_RELEASE);
    if (index >= top) __atomic_store_n(&top, index + 1, __ATOMIC_RELEASE);
  }
  unlock(&table_lock);
  return start ? index : error;
}

EXPORT int64_t xac_range_address(int index) { return ranges[index].start; }

/* Gives a resting entry's addresses back to the system. Returns 0 or -errno. */
EXPORT int64_t xac_range_release(int index) {
  struct window *w = &windows[index];
  lock(&w->lock);
  int64_t length = __atomic_exchange_n(&ranges[index].length, 0, __ATOMIC_SEQ_CST);
  int result = length && munmap(w->view, length) != 0 ? -errno : 0;
  w->scratch_pages = 0; /* so that xac_remove_scratch leaves these addresses alone */
  unlock(&w->lock);
  return result;
}

/* Opens a window in a resting range, and returns its handle or -errno. `resident_bytes` is negative
 * unless it is for a shared structure. */
EXPORT int64_t xac_window_open(int index, int64_t store, int64_t file_key, int file_fd,
                               int64_t min_granule, int64_t resident_bytes) {
  struct window *w = &windows[index];
  lock(&w->lock);
  clear(w, ranges[index].length, min_granule);
  w->store = store;
  w->read.file_key = file_key;
  w->file_fd = file_fd;
  w->shared = resident_bytes >= 0;
  w->resident_units = w->shared ? resident_bytes / unit_bytes(w, 1) : 0;
  int64_t result = view_create(w);
  if (result == 0) {
    result = w->handle = __atomic_add_fetch(&generation, 1, __ATOMIC_RELAXED) * MAX_RANGES + index;
  } else {
    view_destroy(w); /* The first failure is the one to report. */
  }
  unlock(&w->lock);
  return result;
}

/* Closes a window, even under a running transaction. Its addresses stay reserved. Returns the errno
 * of anything that it could not free. */
EXPORT int64_t xac_window_give_up(int64_t handle) {
  struct window *w = lock_window(handle);
  if (!w) return 0;
  if (w->transaction) leave_transaction(w);
  int64_t length = unit_bytes(w, w->unit_count);
  int error = reserve(w->view, length) || mprotect(w->view, length, PROT_NONE) == 0 ? 0 : errno;
  int other = view_destroy(w);
  w->handle = w->scratch_pages = 0;
  unlock(&w->lock);
  return error ?: other;
}
