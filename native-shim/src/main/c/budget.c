/* The one budget for all the windows of a process. Each window is charged for what it holds, and
 * whichever finds the process over a limit takes from those that hold the most. Taking mappings,
 * descriptors or copies from a window only costs it faults. Windows themselves and their addresses
 * cannot be taken without notice, so OpenWindows.java gives those up when it is told to here. */
#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "window.h"

enum {
  USUAL_MAP_COUNT = 65530,
  MAX_IDLE_PAGES = 32768,
  FEW_BOUNDARIES = 16,
  SAMPLE = 32, /* a victim is the best of so many windows */
};

static int64_t limits[RESOURCES], used[RESOURCES];

static int64_t max_map_count(void) {
  char text[16];
  int fd = open("/proc/sys/vm/max_map_count", O_RDONLY | O_CLOEXEC);
  int64_t length = fd < 0 ? 0 : read_fully(fd, text, sizeof text, 0);
  if (fd >= 0) close(fd);
  int64_t count = 0;
  for (int i = 0; i < length && text[i] >= '0'; i++) count = 10 * count + text[i] - '0';
  return count ?: USUAL_MAP_COUNT;
}

void budget_set_limits(void) {
  struct rlimit files = {1024, 1024};
  getrlimit(RLIMIT_NOFILE, &files); /* If that fails, the usual limit stands. */
  limits[WINDOWS] = MAX_RANGES / 2;
  /* Half of what the process can have, since libraries are loaded near the top of that. */
  limits[ADDRESSES] = 1ll << (63 - __builtin_clzll((uintptr_t)limits));
  limits[MAPPINGS] = min(max_map_count(), USUAL_MAP_COUNT) * 3 / 8;
  limits[DESCRIPTORS] = files.rlim_cur / 8;
  limits[IDLE_PAGES] = MAX_IDLE_PAGES;
}

EXPORT int64_t xac_budget_limit(int resource) { return install_handler() ?: limits[resource]; }

EXPORT int64_t xac_budget_used(int resource) { return __atomic_load_n(&used[resource], __ATOMIC_RELAXED); }

static bool is_over(enum resource resource) { return xac_budget_used(resource) > limits[resource]; }

void budget_charge(struct window *w, enum resource resource, int64_t amount) {
  if (amount == w->charged[resource]) return;
  __atomic_add_fetch(&used[resource], amount - w->charged[resource], __ATOMIC_RELAXED);
  __atomic_store_n(&w->charged[resource], amount, __ATOMIC_RELAXED);
}

/* Besides those at its boundaries, a window has mappings for its start, its metadata and its copies. */
void budget_note(struct window *w) { budget_charge(w, MAPPINGS, w->boundaries + 2 + (w->copies_fd >= 0)); }

/* What taking from a window would gain. Without its lock that is only a guess. */
static int64_t gain(const struct window *w, enum resource resource) {
  if (!w->handle) return 0;
  if (resource != MAPPINGS) return w->transaction || w->shared ? 0 : w->charged[resource];
  return w->promised ? 0 : w->transaction || w->shared ? w->boundaries : 4 * w->boundaries;
}

/* Takes from the best of the next few windows, if that gains at least so much. */
static bool take_from_another(struct window *w, enum resource resource, int64_t least) {
  struct window *best = NULL;
  for (int i = 0; i < SAMPLE; i++) {
    struct window *other = next_window();
    if (other != w && gain(other, resource) >= least) {
      best = other;
      least = gain(other, resource) + 1;
    }
  }
  if (!best || !try_lock(&best->lock)) return false;
  bool gains = gain(best, resource) > 0;
  if (gains && resource != MAPPINGS) empty(best);
  if (gains && resource == MAPPINGS) gains = view_unmap_all(best);
  unlock(&best->lock);
  return gains;
}

/* Goes once round all the windows, or until the process is within its limit. */
static void reclaim(struct window *w, enum resource resource, int64_t least) {
  for (int misses = 0; is_over(resource) && misses * SAMPLE < range_count();) {
    misses += !take_from_another(w, resource, least);
  }
}

/* Whether the window should rather open more than it needs than add to its mappings. */
bool budget_is_short_of_mappings(const struct window *w) {
  return w->boundaries > limits[MAPPINGS] / 16 && xac_budget_used(MAPPINGS) > limits[MAPPINGS] * 3 / 4;
}

/* For a window that is about to open units. Closing it has a cost for each of its units, so a large
 * one is spared for longer, which keeps its transaction's work linear. */
void budget_keep_mappings(struct window *w) {
  budget_note(w);
  if (!is_over(MAPPINGS)) return;
  int64_t units = w->small_top + w->large_copied.count + w->opened.count;
  bool spared = w->boundaries <= max(FEW_BOUNDARIES, min(units / 64, limits[MAPPINGS] / 16));
  reclaim(w, MAPPINGS, spared ? 1 : w->boundaries);
  if (is_over(MAPPINGS) && w->boundaries > FEW_BOUNDARIES && !view_unmap_all(w)) {
    w->problem = w->problem ?: errno;
  }
}

/* Before a window takes a descriptor, or after the system has refused it one. */
bool budget_free_descriptor(struct window *w, bool in_any_case) {
  bool needed = in_any_case || xac_budget_used(DESCRIPTORS) >= limits[DESCRIPTORS];
  for (int tries = 0; needed && tries * SAMPLE < range_count(); tries++) {
    if (take_from_another(w, DESCRIPTORS, 1)) return true;
  }
  return false;
}

/* For a window that has just gone idle. The others are emptied first, since this one is likely to be
 * used next. What a transaction adds is not charged until it ends, so it costs no idle window its
 * copies. A shared window has a limit of its own. */
void budget_keep_idle(struct window *w) {
  budget_note(w);
  if (w->shared) return;
  budget_charge(w, IDLE_PAGES, (w->small_top + w->large_copied.count) * w->granule);
  for (enum resource resource = DESCRIPTORS; resource <= IDLE_PAGES; resource++) {
    reclaim(w, resource, 1);
    if (is_over(resource) && w->charged[resource]) empty(w);
  }
}
