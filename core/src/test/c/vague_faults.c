/* Goes in front of the shim's handler, and takes out of each fault on a window what gVisor leaves
 * out: whether it was a store, and the code that says that the page is mapped. */
#define _GNU_SOURCE
#include <signal.h>
#include <stddef.h>
#include <ucontext.h>

static struct sigaction next[NSIG];
static int count;

static void on_fault(int number, siginfo_t *info, void *context) {
  if (info->si_code == (number == SIGSEGV ? SEGV_ACCERR : BUS_ADRERR)) {
    __atomic_add_fetch(&count, 1, __ATOMIC_RELAXED);
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_ERR] = 0;
    info->si_code = SEGV_MAPERR;
  }
  next[number].sa_sigaction(number, info, context);
}

void install(void) {
  for (int number = SIGBUS; number <= SIGSEGV; number += SIGSEGV - SIGBUS) {
    sigaction(number, NULL, &next[number]);
    struct sigaction action = next[number];
    action.sa_sigaction = on_fault;
    sigaction(number, &action, NULL);
  }
}

int faults_changed(void) { return count; }
