/* Preloaded by HostProcessTest. Like a crash reporter, it ends the process at any SIGBUS. */
#include <signal.h>
#include <unistd.h>

static void report(int number) { _exit(100 + number); }

__attribute__((constructor)) static void install(void) { signal(SIGBUS, report); }
