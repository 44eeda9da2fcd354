/* Stands in for a JVM on musl. It loads the shim, makes system calls whose
 * structures might differ from glibc's, and reads and writes through a window. */
#include <dlfcn.h>
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "layout.h"

#define CHECK(condition) \
  if (!(condition)) return printf("failed: %s %s\n", #condition, dlerror() ?: ""), 1

/* As in binding.c, one signature serves for every function. */
typedef int64_t (*function)(int64_t, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t);
#define SEVEN(a, b, c, d, e, f, g, ...) \
  (int64_t)(a), (int64_t)(b), (int64_t)(c), (int64_t)(d), (int64_t)(e), (int64_t)(f), (int64_t)(g)
#define XAC(name, ...) ((function)dlsym(shim, "xac_" #name))(SEVEN(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0))

int main(int count, char **arguments) {
  enum { PAGE = XAC_PAGE_BYTES, LENGTH = 32 * PAGE, EXCLUSIVE = 2, EXACT = 2 };
  CHECK(count == 3);
  void *shim = dlopen(arguments[1], RTLD_NOW);
  CHECK(shim);

  int64_t fd = XAC(open, arguments[2], 1), other = XAC(open, arguments[2], 0), status[32];
  CHECK(fd >= 0 && XAC(open, "", 0) == -ENOENT);
  CHECK(XAC(allocate, fd, 0, LENGTH) == 0 && XAC(write, fd, "old", 4, PAGE) == 4);
  CHECK(XAC(sync, fd, 0) == 0 && XAC(set_modified, fd, 7000000000) == 0);
  CHECK(XAC(status, fd, NULL, status) == 0 && status[0] == LENGTH && status[3] == 1);
  CHECK(status[5] == 7000000000 && status[6] == geteuid());
  CHECK(XAC(lock, fd, 0, 1, EXCLUSIVE) == 1 && XAC(lock, other, 0, 1, EXCLUSIVE) == 0);

  char *control = calloc(2, XAC_VERSIONS), *transaction = calloc(1, PAGE);
  *(int64_t *)(control + XAC_FILES + XAC_FILE_LENGTH) = LENGTH;
  int range = XAC(range_reserve, 1 << 24);
  CHECK(range >= 0 && XAC(visitor, 0));
  int64_t window = XAC(window_open, range, 1, 0, fd, 1);
  XAC(transaction_start, transaction, control, -1, 0, 0, 0, 0);
  CHECK(window > 0 && (int)XAC(window_attach, window, transaction, EXACT, 1, LENGTH, 0) == 0);
  volatile char *view = (char *)XAC(range_address, range);
  CHECK(view[PAGE] == 'o' && XAC(window_collect, window, 0) == 0);
  view[PAGE] = 'n';
  char in_file[4];
  CHECK(view[PAGE] == 'n' && XAC(window_collect, window, 1) > 0);
  CHECK(XAC(read, fd, in_file, 4, PAGE) == 4 && strcmp(in_file, "old") == 0);
  CHECK((int)XAC(window_detach, window) == 0);
  puts("passed");
}
