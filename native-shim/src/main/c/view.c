/* A window's mappings: which units have copies, and which are open. Every change of protection or
 * of backing starts a new kernel mapping, and a process may have only so many, so they are counted. */
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "window.h"

enum { LIST_COUNT = 8 };

/* Both are only hints. */
static void hide(char *memory, int64_t length) {
  madvise(memory, length, MADV_DONTDUMP);
  madvise(memory, length, MADV_NOHUGEPAGE);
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
  budget_note(w);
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

/* The file is mapped while it is empty, and unlocked, so that mlockall does not fill it. */
static int open_copies(struct window *w) {
  int fd;
  budget_free_descriptor(w, false);
  while ((fd = memfd_create("libxac-window", MFD_CLOEXEC)) < 0) {
    int error = errno;
    if ((error != EMFILE && error != ENFILE) || !budget_free_descriptor(w, true)) return error;
  }
  int64_t length = unit_bytes(w, 1);
  char *copies = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_NORESERVE | MAP_SHARED, fd, 0);
  if (copies == MAP_FAILED || munlock(copies, length) != 0) {
    int error = errno;
    if (copies != MAP_FAILED) munmap(copies, length); /* The first failure is the one to report. */
    close(fd);
    return error;
  }
  hide(copies, length);
  w->copies_fd = fd;
  w->copies = copies;
  w->copies_length = length;
  budget_charge(w, DESCRIPTORS, 1);
  return NO_PROBLEM;
}

/* The copies may move. */
static int extend_copies(struct window *w, int64_t units) {
  int problem = w->copies_fd < 0 ? open_copies(w) : NO_PROBLEM;
  if (problem) return problem;
  int64_t length = unit_bytes(w, units);
  if (ftruncate(w->copies_fd, length) != 0) return errno;
  char *moved = mremap(w->copies, w->copies_length, length, MREMAP_MAYMOVE);
  if (moved == MAP_FAILED) return errno;
  w->copies = moved;
  w->copies_length = length;
  return NO_PROBLEM;
}

/* None of the copies may be mapped in the view. Returns 0 or the errno. */
static int close_copies(struct window *w) {
  if (w->copies_fd < 0) return NO_PROBLEM;
  if (munmap(w->copies, w->copies_length) != 0) return errno;
  close(w->copies_fd);
  w->copies_fd = -1;
  w->copies_length = 0;
  budget_charge(w, DESCRIPTORS, 0);
  return NO_PROBLEM;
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
    int problem = extend_copies(w, copy + copy / 4 + SMALL_COPIES);
    if (problem) return problem;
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
  if ((access || w->states[unit] & (OPEN | MAPPED)) && !map_file(w, unit, unit + 1, access)) {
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

/* Returns 0 or -errno. After a failure, view_destroy frees what was made. */
int view_create(struct window *w) {
  w->copies_fd = -1;
  int64_t metadata = xac_map_zeros(NULL, metadata_bytes(w), true);
  if (metadata < 0) return metadata;
  w->metadata = (char *)metadata;
  hide(w->metadata, metadata_bytes(w));
  if (!map_file(w, 0, w->unit_count, 0)) return -errno;
  lay_out_metadata(w);
  w->open_from = w->unit_count;
  budget_charge(w, WINDOWS, 1);
  budget_charge(w, ADDRESSES, unit_bytes(w, w->unit_count));
  budget_note(w);
  return 0;
}

/* Frees all that it can, and returns the first error or 0. */
int view_destroy(struct window *w) {
  int error = w->metadata && munmap(w->metadata, metadata_bytes(w)) != 0 ? errno : 0;
  int other = close_copies(w);
  if (other) close(w->copies_fd);
  for (enum resource resource = 0; resource < RESOURCES; resource++) budget_charge(w, resource, 0);
  return error ?: other;
}

/* For an idle window: closes everything, and gives all its memory back. If that fails, the window
 * serves no transaction until it has been done. */
void view_reset(struct window *w) {
  int error = view_unmap_all(w) ? close_copies(w) : errno;
  w->needs_reset = error;
  w->problem = w->problem ?: error;
  if (error) return;
  xac_empty(w->metadata, metadata_bytes(w));
  w->small_top = w->overflows = w->scratch_pages = w->hot_mask = w->patient_mask = 0;
  w->free_copies.count = w->large_copied.count = w->dirty.count = w->changed.count = 0;
  budget_charge(w, IDLE_PAGES, 0);
  budget_note(w);
}
