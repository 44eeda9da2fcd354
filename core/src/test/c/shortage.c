/* Preloaded by ShortageTest. It fails one of the calls that the library makes to the C library,
 * other than a write or a sync. The JVM's own calls pass. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/syscall.h>

static long calls_left = -1;
static int error;
static const char *failed = "";

void fail_call(int number, int with_error) {
  failed = "";
  error = with_error;
  __atomic_store_n(&calls_left, number, __ATOMIC_SEQ_CST);
}

const char *failed_call(void) { return failed; }

static bool fails(const char *name, void *caller) {
  Dl_info from;
  if (__atomic_load_n(&calls_left, __ATOMIC_SEQ_CST) < 0 || !dladdr(caller, &from)) return false;
  const char *file = strrchr(from.dli_fname, '/') ?: from.dli_fname;
  if (!strstr(file, "xac") && !strstr(file, "jna")) return false;
  if (__atomic_fetch_sub(&calls_left, 1, __ATOMIC_SEQ_CST) != 0) return false;
  failed = name;
  errno = error;
  return true;
}

/* Every argument of these functions is an integer or a pointer, so one signature serves them all. */
#define INTERCEPT(name, counts, failure)                                                           \
  long intercept_##name(long a, long b, long c, long d, long e, long f, long g) __asm__(#name);    \
  long intercept_##name(long a, long b, long c, long d, long e, long f, long g) {                  \
    static long (*real)(long, long, long, long, long, long, long);                                 \
    if (!real) real = dlsym(RTLD_NEXT, #name);                                                     \
    return (counts) && fails(#name, __builtin_return_address(0)) ? failure : real(a, b, c, d, e, f, g); \
  }
#define FAIL(name) INTERCEPT(name, true, -1)

FAIL(open)
FAIL(mmap)
FAIL(mprotect)
FAIL(madvise)
FAIL(pread)
FAIL(ftruncate)
FAIL(fallocate)
FAIL(fstatfs)
FAIL(statfs)
FAIL(fgetxattr)
FAIL(fsetxattr)
FAIL(fremovexattr)
FAIL(fchmod)
FAIL(futimens)
FAIL(lseek)
FAIL(rename)
FAIL(unlink)
FAIL(fcntl)
INTERCEPT(posix_fallocate, true, error)
INTERCEPT(syscall, a != SYS_futex, -1)
