/* A window's mappings: which units have copies, and which are open. Every change of protection or
 * of backing starts a new kernel mapping, and a process may have only so many, so they are counted. */
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "window.h"

/* The limits are for all windows together. vm.max_map_count is 65,530 by default. */
enum {
  MAX_BOUNDARIES = 24000,
  MAX_IDLE_BOUNDARIES = 16000,
  MAX_IDLE_PAGES = 32768,
  FEW_BOUNDARIES = 16, /* what each window may always have; a large one more, to stay linear */
  LIST_COUNT = 8,
};

static int64_t all_boundaries, all_pages;

static int64_t copy_count(const struct window *w) {
  return w->small_top - w->free_copies.count + w->large_copied.count;
}

static void update_totals(struct window *w) {
  int64_t pages = (w->small_top + w->large_copied.count) * w->granule;
  if (w->boundaries != w->counted_boundaries || pages != w->counted_pages) {
    __atomic_add_fetch(&all_boundaries, w->boundaries - w->counted_boundaries, __ATOMIC_RELAXED);
    __atomic_add_fetch(&all_pages, pages - w->counted_pages, __ATOMIC_RELAXED);
    w->counted_boundaries = w->boundaries;
    w->counted_pages = pages;
  }
}

bool view_is_process_over_idle_limits(struct window *w) {
  update_totals(w);
  return __atomic_load_n(&all_boundaries, __ATOMIC_RELAXED) > MAX_IDLE_BOUNDARIES ||
         __atomic_load_n(&all_pages, __ATOMIC_RELAXED) > MAX_IDLE_PAGES;
}

static int starts_mapping(const struct window *w, int64_t unit) {
  if (unit == 0 || unit == w->unit_count) return 0;
  return (w->states[unit] ^ w->states[unit - 1]) & (OPEN | MAPPED) ||
         (w->states[unit] & MAPPED && w->copy_of[unit] != w->copy_of[unit - 1] + 1);
}

/* Records what the kernel has been told of a unit: its access, and whether its copy is mapped. */
static void record(struct window *w, int64_t unit, int shown) {
  w->boundaries -= starts_mapping(w, unit) + starts_mapping(w, unit + 1);
  w->closings += w->states[unit] & OPEN && !(shown & OPEN);
  w->states[unit] = (w->states[unit] & ~(OPEN | MAPPED)) | shown;
  w->boundaries += starts_mapping(w, unit) + starts_mapping(w, unit + 1);
  if (shown & OPEN && !(w->states[unit] & LISTED)) {
    w->states[unit] |= LISTED;
    push(&w->opened, unit);
    w->open_from = min(w->open_from, unit);
    w->open_to = max(w->open_to, unit + 1);
  }
}

static int protection(int access) {
  return access & WRITABLE ? PROT_READ | PROT_WRITE : access ? PROT_READ : PROT_NONE;
}

static bool map_file(struct window *w, int64_t from, int64_t to, int access) {
  return mmap(w->view + unit_bytes(w, from), unit_bytes(w, to - from), protection(access),
              MAP_SHARED | MAP_FIXED | (access ? MAP_POPULATE : 0), w->file_fd,
              unit_bytes(w, from)) != MAP_FAILED;
}

static void record_all_closed(struct window *w) {
  for (int64_t i = 0; i < w->opened.count; i++) {
    int64_t unit = w->opened.items[i];
    w->states[unit] &= ~LISTED;
    record(w, unit, w->states[unit] & MAPPED);
  }
  w->opened.count = w->open_to = w->faults_since_closing = 0;
  w->open_from = w->unit_count;
}

/* Leaves one closed mapping of the file. Copies keep their bytes, and a fault maps them again. */
bool view_unmap_all(struct window *w) {
  if (!map_file(w, 0, w->unit_count, 0)) return false;
  record_all_closed(w);
  for (int64_t i = 0; i < w->large_copied.count; i++) record(w, w->large_copied.items[i], 0);
  for (int64_t copy = 1; copy <= w->small_top; copy++) {
    if (w->unit_in[copy]) record(w, w->unit_in[copy] - 1, 0);
  }
  update_totals(w);
  return true;
}

/* One call closes the whole range, but the kernel visits every mapping in it. */
static void count_crossed_copies(struct window *w) {
  w->crossed_copies = 0;
  if (w->open_to - w->open_from == w->opened.count) return;
  for (int64_t copy = 1; copy <= w->small_top; copy++) {
    int64_t unit = (int64_t)w->unit_in[copy] - 1;
    w->crossed_copies +=
        unit >= w->open_from && unit < w->open_to && (w->states[unit] & (OPEN | MAPPED)) == MAPPED;
  }
}

void view_close_all(struct window *w) {
  if (w->opened.count == 0) return;
  count_crossed_copies(w);
  int64_t length = unit_bytes(w, w->open_to - w->open_from);
  if (mprotect(w->view + unit_bytes(w, w->open_from), length, PROT_NONE) == 0) {
    record_all_closed(w);
  } else if (!view_unmap_all(w)) {
    w->problem = w->problem ?: errno;
  }
}

void view_keep_within_budget(struct window *w) {
  update_totals(w);
  int64_t allowance = min((copy_count(w) + w->opened.count) / 64, MAX_BOUNDARIES / 16);
  if (w->boundaries > max(FEW_BOUNDARIES, allowance) &&
      __atomic_load_n(&all_boundaries, __ATOMIC_RELAXED) > MAX_BOUNDARIES) {
    if (!view_unmap_all(w)) w->problem = w->problem ?: errno;
  }
}

static bool awaits_mapping(const struct window *w, int64_t unit) {
  return w->copy_of[unit] && !(w->states[unit] & MAPPED);
}

static int try_protect(struct window *w, int64_t from, int64_t to, int access) {
  for (int64_t end; from < to; from = end) {
    bool maps = access && awaits_mapping(w, from);
    for (end = from + 1; end < to && (access && awaits_mapping(w, end)) == maps; end++) {
      if (maps && w->copy_of[end] != w->copy_of[end - 1] + 1) break;
    }
    char *at = w->view + unit_bytes(w, from);
    int64_t length = unit_bytes(w, end - from);
    if (maps ? mmap(at, length, protection(access), MAP_SHARED | MAP_FIXED | MAP_POPULATE,
                    w->copies_fd, unit_bytes(w, w->copy_of[from])) == MAP_FAILED
             : mprotect(at, length, protection(access)) != 0) {
      return errno;
    }
    for (int64_t unit = from; unit < end; unit++) {
      record(w, unit, access | (maps ? MAPPED : w->states[unit] & MAPPED));
    }
  }
  return NO_PROBLEM;
}

/* Only units with copies may be made writable. A call that fails may have opened units that the metadata
 * call closed, so the window keeps the problem even where the caller could do without the change. */
int view_protect(struct window *w, int64_t from, int64_t to, int access) {
  int problem = try_protect(w, from, to, access);
  if (problem && view_unmap_all(w)) problem = try_protect(w, from, to, access);
  w->problem = w->problem ?: problem;
  return problem;
}

/* Small copies are used again and again, so their memory is there already. Once they run out, and
 * for long ranges, a unit gets the copy that its number gives, so that neighbours share a mapping. */
int view_take_copy(struct window *w, int64_t unit, bool small) {
  bool reused = small && w->free_copies.count > 0;
  small = reused || (small && w->small_top < SMALL_COPIES / w->granule);
  int64_t copy = reused  ? w->free_copies.items[--w->free_copies.count]
                  : small ? w->small_top + 1
                          : SMALL_COPIES + 1 + unit;
  if (unit_bytes(w, copy + 1) > w->copies_length) {
    int64_t length = unit_bytes(w, copy + SMALL_COPIES);
    if (ftruncate(w->copies_fd, length) != 0) return errno;
    w->copies_length = length;
  }
  if (small) {
    w->small_top += !reused;
    w->unit_in[copy] = unit + 1;
  } else {
    push(&w->large_copied, unit);
  }
  w->copy_of[unit] = copy;
  return NO_PROBLEM;
}

/* Takes a small copy from its unit, which shows the file again, open to reads or closed. */
void view_drop_copy(struct window *w, int64_t unit, int access) {
  if (!map_file(w, unit, unit + 1, access)) {
    w->problem = w->problem ?: errno;
    return;
  }
  record(w, unit, access);
  push(&w->free_copies, w->copy_of[unit]);
  w->unit_in[w->copy_of[unit]] = 0;
  w->copy_of[unit] = 0;
}

/* The metadata is one mapping, of which only the parts in use take memory. */
static int64_t metadata_bytes(const struct window *w) {
  int64_t words = (LIST_COUNT - 1 + w->granule) * w->unit_count + 2 * (SMALL_COPIES + 1);
  return unit_bytes(w, MAX_HOT) + words * sizeof(uint32_t) + w->unit_count;
}

static void lay_out_metadata(struct window *w) {
  w->twins = w->metadata;
  uint32_t *next = (uint32_t *)(w->metadata + unit_bytes(w, MAX_HOT));
  uint32_t **lists[LIST_COUNT - 1] = {&w->copy_of,        &w->written_in,    &w->opened.items,
                                      &w->dirty.items,     &w->changed.items, &w->collected.items,
                                      &w->large_copied.items};
  for (int i = 0; i < LIST_COUNT - 1; i++, next += w->unit_count) *lists[i] = next;
  w->read.pages = next;
  w->unit_in = next + w->unit_count * w->granule;
  w->free_copies.items = w->unit_in + SMALL_COPIES + 1;
  w->states = (uint8_t *)(w->free_copies.items + SMALL_COPIES + 1);
}

static int64_t copies_bytes(const struct window *w) {
  return unit_bytes(w, SMALL_COPIES + 1 + w->unit_count);
}

static char *map_hidden(int64_t length, int fd) {
  char *mapped = fd < 0 ? (char *)xac_map_zeros(NULL, length, true)
                        : mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_NORESERVE | MAP_SHARED, fd, 0);
  if ((int64_t)mapped < 0) {
    if (fd < 0) errno = -(int64_t)mapped;
    return NULL;
  }
  madvise(mapped, length, MADV_DONTDUMP);
  madvise(mapped, length, MADV_NOHUGEPAGE);
  return mapped;
}

/* Returns 0 or -errno. After a failure, view_destroy frees what was made. */
int view_create(struct window *w) {
  w->copies_fd = memfd_create("libxac-window", MFD_CLOEXEC);
  if (w->copies_fd < 0 || !(w->copies = map_hidden(copies_bytes(w), w->copies_fd)) ||
      !(w->metadata = map_hidden(metadata_bytes(w), -1)) || !map_file(w, 0, w->unit_count, 0)) {
    return -errno;
  }
  lay_out_metadata(w);
  w->open_from = w->unit_count;
  return 0;
}

/* Frees all that it can, and returns the first error or 0. */
int view_destroy(struct window *w) {
  int error = w->metadata && munmap(w->metadata, metadata_bytes(w)) != 0 ? errno : 0;
  if (w->copies && munmap(w->copies, copies_bytes(w)) != 0) error = error ?: errno;
  if (w->copies_fd >= 0) close(w->copies_fd);
  w->boundaries = w->small_top = w->large_copied.count = 0;
  update_totals(w);
  return error;
}

/* For an idle window: closes everything, and gives all its memory back. If that fails, the window
 * serves no transaction until it has been done. */
void view_reset(struct window *w) {
  w->needs_reset = !view_unmap_all(w) || ftruncate(w->copies_fd, 0) != 0;
  if (w->needs_reset) {
    w->problem = w->problem ?: errno;
    return;
  }
  xac_empty(w->metadata, metadata_bytes(w));
  w->copies_length = w->small_top = w->scratch_pages = w->hot_mask = w->patient_mask = 0;
  w->free_copies.count = w->large_copied.count = w->dirty.count = w->changed.count = 0;
  update_totals(w);
}
