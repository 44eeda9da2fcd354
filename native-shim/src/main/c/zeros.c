/* Private memory that takes room only where it is written, even in a process that has called
 * mlockall. There a new mapping would be filled at once, and an old one could not be emptied. */
#include <errno.h>
#include <stdbool.h>

#include "system.h"

enum { FLAGS = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE };

static bool locks_new_mappings(void) {
  void *probe = mmap(NULL, 1, PROT_NONE, FLAGS, -1, 0);
  if (probe == MAP_FAILED) return false; /* The caller's own mapping will fail too, and say why. */
  bool locked = madvise(probe, 1, MADV_DONTNEED) != 0;
  munmap(probe, 1); /* A failure costs one page of addresses. */
  return locked;
}

EXPORT int64_t xac_map_zeros(void *address, int64_t length, int writable) {
  int protection = PROT_READ | (writable ? PROT_WRITE : 0);
  if (!locks_new_mappings()) {
    void *mapped = mmap(address, length, protection, FLAGS | (address ? MAP_FIXED : 0), -1, 0);
    return mapped == MAP_FAILED ? -errno : (int64_t)mapped;
  }
  /* It is prepared elsewhere and then moved, so that `address` is never without a mapping. */
  void *fresh = mmap(NULL, length, PROT_NONE, FLAGS, -1, 0);
  if (fresh == MAP_FAILED) return -errno;
  if (munlock(fresh, length) == 0 && mprotect(fresh, length, protection) == 0 &&
      (!address || mremap(fresh, length, length, MREMAP_MAYMOVE | MREMAP_FIXED, address) != MAP_FAILED)) {
    return (int64_t)(address ?: fresh);
  }
  int error = errno;
  munmap(fresh, length); /* The first failure is the one to report. */
  return -error;
}

EXPORT void xac_empty(void *address, int64_t length) {
  if (madvise(address, length, MADV_DONTNEED) == 0) return;
  if (munlock(address, length) != 0 || madvise(address, length, MADV_DONTNEED) != 0) memset(address, 0, length);
}
