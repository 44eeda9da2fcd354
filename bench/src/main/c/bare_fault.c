/* The least that catching a page access can cost: SIGSEGV, then mprotect of that one page. */
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char *region;
static long region_bytes;
static long page_bytes;
static volatile long faults;
static struct sigaction jvm;

static void on_fault(int number, siginfo_t *info, void *context) {
  uintptr_t offset = (uintptr_t)info->si_addr - (uintptr_t)region;
  if (offset < (uintptr_t)region_bytes) {
    mprotect(region + (offset & -page_bytes), page_bytes, PROT_READ | PROT_WRITE);
    faults++;
  } else {
    jvm.sa_sigaction(number, info, context);
  }
}

/* Once in a process. The pages are resident, so the kernel has nothing to fill in later. */
void *bareOpen(long bytes) {
  page_bytes = sysconf(_SC_PAGESIZE);
  region = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (region == MAP_FAILED) return NULL;
  madvise(region, bytes, MADV_NOHUGEPAGE);
  memset(region, 0, bytes);
  region_bytes = bytes;
  if (mprotect(region, bytes, PROT_NONE) != 0 || sigaction(SIGSEGV, NULL, &jvm) != 0) return NULL;
  struct sigaction action = jvm;
  action.sa_sigaction = on_fault;
  return sigaction(SIGSEGV, &action, NULL) == 0 ? region : NULL;
}

void bareProtect(long offset, long bytes) { mprotect(region + offset, bytes, PROT_NONE); }

long bareFaults(void) { return faults; }
