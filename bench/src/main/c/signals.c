/* Counts the SIGSEGVs that stop at the handler which is installed between these two. */
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

static atomic_long kept;
static struct sigaction after_arrival, after_passing;

static void on_arrival(int number, siginfo_t *info, void *context) {
  kept++;
  after_arrival.sa_sigaction(number, info, context);
}

static void on_passing(int number, siginfo_t *info, void *context) {
  kept--;
  after_passing.sa_sigaction(number, info, context);
}

static int install(void (*handler)(int, siginfo_t *, void *), struct sigaction *next) {
  if (sigaction(SIGSEGV, NULL, next) != 0) return -1;
  struct sigaction action = *next;
  action.sa_sigaction = handler;
  return sigaction(SIGSEGV, &action, NULL);
}

int countPassedOn(void) { return install(on_passing, &after_passing); }

int countArrivals(void) { return install(on_arrival, &after_arrival); }

long signalsKept(void) { return kept; }
