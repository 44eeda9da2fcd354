/* The handler behind BusErrors.java. It notes each SIGBUS, and passes it on. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

#include "system.h"

#define MAX_GUARDED 4096
#define PAUSE_NANOS 10000000
#define PATIENCE_SECONDS 60

static int has_seen_one, install_error;
static struct sigaction next;

/* The guarded ranges. An entry is free while its start is 0, and unused while its end is. */
static struct {
  uintptr_t start, end;
} guarded[MAX_GUARDED];

static bool is_guarded(uintptr_t address) {
  for (int i = 0; i < MAX_GUARDED; i++) {
    if (address < __atomic_load_n(&guarded[i].end, __ATOMIC_ACQUIRE) &&
        address >= __atomic_load_n(&guarded[i].start, __ATOMIC_ACQUIRE)) {
      return true;
    }
  }
  return false;
}

/* Sleeps a little, unless accesses have been failing without a break for too long. */
static bool pause_for_room(void) {
  static time_t first, last;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  if (now.tv_sec - __atomic_exchange_n(&last, now.tv_sec, __ATOMIC_RELAXED) > 2) {
    __atomic_store_n(&first, now.tv_sec, __ATOMIC_RELAXED);
  }
  nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOS}, NULL);
  return now.tv_sec - __atomic_load_n(&first, __ATOMIC_RELAXED) < PATIENCE_SECONDS;
}

/* The JVM makes an error of a failed load or store, but dies of one in C, or in an atomic operation
 * that it has not compiled yet. In a guarded range, such an access is tried again. */
static void on_bus_error(int number, siginfo_t *info, void *context) {
  int saved_errno = errno;
  __atomic_store_n(&has_seen_one, 1, __ATOMIC_RELAXED);
  bool handled = info->si_code == BUS_ADRERR && is_guarded((uintptr_t)info->si_addr) &&
                 (raise_java_error(info, context) || pause_for_room());
  errno = saved_errno;
  if (!handled) pass_signal_on(&next, number, info, context);
}

static void install(void) {
  find_jvm();
  install_error = install_in_front(SIGBUS, on_bus_error, &next);
}

/* Returns the address of an int that is set, for good, at the first SIGBUS from now on; or -errno. */
EXPORT int64_t xac_bus_error_flag(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, install);
  return install_error ?: (int64_t)&has_seen_one;
}

/* Returns the range's entry, or -1 if there are too many. */
EXPORT int64_t xac_guard_range(int64_t start, int64_t length) {
  for (int i = 0; i < MAX_GUARDED; i++) {
    uintptr_t none = 0;
    if (__atomic_compare_exchange_n(&guarded[i].start, &none, start, false, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED)) {
      __atomic_store_n(&guarded[i].end, start + length, __ATOMIC_RELEASE);
      return i;
    }
  }
  return -1;
}

EXPORT void xac_unguard_range(int64_t entry) {
  __atomic_store_n(&guarded[entry].end, 0, __ATOMIC_RELEASE);
  __atomic_store_n(&guarded[entry].start, 0, __ATOMIC_RELEASE);
}
