/* The handler of SIGSEGV and SIGBUS. It is async-signal-safe and never waits for Java: a thread in here cannot
 * reach a safepoint, so waiting for a thread that is stopped at one would hang the JVM. */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <ucontext.h>

#include "window.h"

struct misuse misuse;

static struct sigaction previous_segv, previous_bus;
static pthread_key_t state_key;
static bool has_key;
static struct thread_state *free_states;
static int states_lock;

enum access { LOAD, STORE, UNKNOWN };

/* Emulators and sandboxes, such as qemu-user and gVisor, may leave the answer out. */
static enum access access_in(const ucontext_t *context) {
#if defined(__x86_64__)
  enum { WRITE = 2, USER_MODE = 4 };
  greg_t error = context->uc_mcontext.gregs[REG_ERR];
  return !(error & USER_MODE) ? UNKNOWN : error & WRITE ? STORE : LOAD;
#elif defined(__aarch64__)
  /* The kernel leaves tagged records here; one holds the exception syndrome register. */
  enum { SYNDROME_TAG = 0x45535201, WRITE_NOT_READ = 1 << 6, CACHE_MAINTENANCE = 1 << 8 };
  const char *at = (const char *)context->uc_mcontext.__reserved;
  struct {
    uint32_t tag, size;
    uint64_t syndrome;
  } record;
  for (;; at += record.size) {
    __builtin_memcpy(&record, at, sizeof record);
    if (record.tag == 0) return UNKNOWN;
    if (record.tag == SYNDROME_TAG) {
      bool write = (record.syndrome & (WRITE_NOT_READ | CACHE_MAINTENANCE)) == WRITE_NOT_READ;
      return write ? STORE : LOAD;
    }
  }
#endif
}

/* gVisor gives every such fault the code of SEGV_MAPERR. In a SIGBUS that number means a misaligned
 * access, which is a real cause only on aarch64. */
static bool is_page_fault(int number, int code) {
#if defined(__aarch64__)
  if (number == SIGBUS) return code == BUS_ADRERR;
#endif
  return code == SEGV_MAPERR || code == (number == SIGSEGV ? SEGV_ACCERR : BUS_ADRERR);
}

EXPORT struct misuse *xac_misuse_flags(void) { return &misuse; }

static struct thread_state *this_thread_state(void) {
  return __atomic_load_n(&has_key, __ATOMIC_ACQUIRE) ? pthread_getspecific(state_key) : NULL;
}

/* A thread state is never freed, because Java may still write it after its thread has ended. */
static void recycle_thread_state(void *ended) {
  struct thread_state *state = ended;
  lock(&states_lock);
  state->next_free = free_states;
  free_states = state;
  unlock(&states_lock);
}

/* The calling thread's state, made if need be; or -errno. */
EXPORT int64_t xac_thread_state(void) {
  int error = install_handler();
  if (error) return error;
  if (this_thread_state()) return (int64_t)this_thread_state();
  lock(&states_lock);
  struct thread_state *state = free_states;
  if (state) free_states = state->next_free;
  unlock(&states_lock);
  if (!state && !(state = aligned_alloc(128, 128))) return -ENOMEM; /* a cache line of its own */
  *state = (struct thread_state){.raised = 1}; /* It may have faulted before it had a thread state. */
  error = pthread_setspecific(state_key, state);
  if (error) recycle_thread_state(state);
  return error ? -error : (int64_t)state;
}

/* A helper may write through another thread's window, but not from inside an update of its own. */
static bool is_wrong_thread(const struct window *w, const struct thread_state *me) {
  return me && me->store == w->store && w->transaction && w->owner && w->owner != me;
}

static int serve(struct window *w, struct thread_state *me, char *address, bool write, bool bus_error) {
  return write && is_wrong_thread(w, me) ? WRONG_THREAD : window_fault(w, address, write, bus_error);
}

/* An access of unknown kind is first served as a load, and runs again. A fault on an open unit does
 * not prove a store, because another thread may have opened it since. But if this thread saw it open
 * before the fault, and nothing has been closed since then, it does. */
static int serve_unknown(struct window *w, struct thread_state *me, char *address, bool bus_error) {
  int64_t unit = (address - w->view) / unit_bytes(w, 1);
  struct sighting now = {(uintptr_t)pthread_self(), unit, w->closings};
  for (int i = 0; i < MAX_SIGHTINGS && !bus_error; i++) {
    if (memcmp(&w->sightings[i], &now, sizeof now) == 0) return serve(w, me, address, true, false);
  }
  int problem = w->states[unit] & READABLE && !bus_error ? NO_PROBLEM : serve(w, me, address, false, bus_error);
  if (!problem && w->states[unit] & READABLE) {
    now.closings = w->closings;
    w->sightings[w->next_sighting++ % MAX_SIGHTINGS] = now;
  }
  return problem == READ_OUTSIDE ? ACCESS_OUTSIDE : problem;
}

static bool handle(struct window *w, int number, siginfo_t *info, void *context) {
  struct thread_state *me = this_thread_state();
  enum access access = access_in(context);
  lock(&w->lock);
  int problem = !w->handle          ? GIVEN_UP
                : access == UNKNOWN ? serve_unknown(w, me, info->si_addr, number == SIGBUS)
                                    : serve(w, me, info->si_addr, access == STORE, number == SIGBUS);
  bool handled = true;
  if (problem) {
    __atomic_store_n(&misuse.seen, 1, __ATOMIC_RELAXED);
    bool skipped = raise_java_error(info, context);
    if (me) me->raised = 1;
    handled = skipped || map_scratch(w, info->si_addr);
    /* The window's transaction answers for its own accesses, and fails if it has lost a page. A
     * shared structure always hears of one, since its object may have changed too. */
    bool in_transaction = w->transaction && !w->ending;
    bool its_own = in_transaction && problem != WRONG_THREAD;
    if (its_own || !me || w->shared || (in_transaction && !skipped)) w->problem = w->problem ?: problem;
    if (!its_own && me && !me->problem) {
      me->problem = problem;
      me->window = window_index(w);
    }
    if (!me && !w->handle) {
      __atomic_store_n(&misuse.unowned_window, window_index(w), __ATOMIC_RELAXED);
      __atomic_add_fetch(&misuse.unowned_count, 1, __ATOMIC_RELEASE);
    }
  }
  unlock(&w->lock);
  return handled;
}

static void on_fault(int number, siginfo_t *info, void *context) {
  int saved_errno = errno;
  struct window *w = is_page_fault(number, info->si_code) ? window_at(info->si_addr) : NULL;
  bool handled = w && handle(w, number, info, context);
  errno = saved_errno;
  if (!handled) pass_signal_on(number == SIGSEGV ? &previous_segv : &previous_bus, number, info, context);
}

void pass_signal_on(const struct sigaction *previous, int number, siginfo_t *info, void *context) {
  if (previous->sa_handler == SIG_DFL || previous->sa_handler == SIG_IGN) {
    signal(number, SIG_DFL);
  } else if (previous->sa_flags & SA_SIGINFO) {
    previous->sa_sigaction(number, info, context);
  } else {
    previous->sa_handler(number);
  }
}

/* Under libjsig, sigaction only queues a handler behind the JVM's, which would then take a
 * forbidden access for a crash. The C library's own entry point always installs it. */
int install_in_front(int number, void (*handler)(int, siginfo_t *, void *), struct sigaction *previous) {
  void *libc = dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD); /* musl answers to this name too. */
  int (*set)(int, const struct sigaction *, struct sigaction *) = libc ? dlsym(libc, "sigaction") : NULL;
  if (!set) set = sigaction;
  /* Read first: another thread may fault as soon as the handler is in place. */
  if (set(number, NULL, previous) != 0) return -errno;
  struct sigaction action = {.sa_sigaction = handler,
                             .sa_mask = previous->sa_mask,
                             .sa_flags = SA_SIGINFO | SA_RESTART | (previous->sa_flags & SA_ONSTACK)};
  return set(number, &action, previous) == 0 ? 0 : -errno;
}

static int install_error;

static void install_all(void) {
  find_jvm();
  budget_set_limits();
  install_error = -pthread_key_create(&state_key, recycle_thread_state);
  __atomic_store_n(&has_key, !install_error, __ATOMIC_RELEASE);
  install_error = install_error ?: install_in_front(SIGSEGV, on_fault, &previous_segv);
  install_error = install_error ?: install_in_front(SIGBUS, on_fault, &previous_bus);
}

int install_handler(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, install_all);
  return install_error;
}
