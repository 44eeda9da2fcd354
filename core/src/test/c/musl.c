/* Stands in for a JVM on musl. It loads the shim, makes system calls whose
 * structures might differ from glibc's, and reads and writes through a window. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "layout.h"

#define CHECK(condition) \
  if (!(condition)) return printf("failed: %s %s\n", #condition, dlerror() ?: ""), 1

/* One signature serves for every function. The functions of the JNI table take two more arguments, and ignore them. */
#define XAC(name, ...) ((int64_t(*)(int64_t, ...))dlsym(shim, "xac_" #name))(__VA_ARGS__)
#define JNI(name, ...) XAC(name, 0, 0L, __VA_ARGS__)

int main(int count, char **arguments) {
  const int64_t page = XAC_PAGE_BYTES, length = 32 * page, exact = 2;
  CHECK(count >= 3);
  void *shim = dlopen(arguments[1], RTLD_NOW);
  CHECK(shim);

  /* The remaining arguments are the functions that JNA binds. */
  for (int i = 3; i < count; i++) CHECK(dlsym(dlopen(NULL, RTLD_NOW), arguments[i]));

  int64_t fd = open(arguments[2], O_RDWR | O_CREAT, 0600);
  CHECK(fd >= 0 && ftruncate(fd, length) == 0 && pwrite(fd, "old", 4, page) == 4);

  char *control = calloc(2, XAC_VERSIONS), *transaction = calloc(1, page);
  *(int64_t *)(control + XAC_FILES + XAC_FILE_LENGTH) = length;
  int64_t range = XAC(range_reserve, 0, 1L << 24);
  CHECK(range >= 0 && XAC(thread_state, 0) > 0);
  int64_t window = XAC(window_open, range, 1L, 0L, fd, 1L, -1L);
  JNI(transaction_start, transaction, control, -1L, 0L, 0L, 0L, 0L, 0L, 0L);
  CHECK(window > 0 && (int)JNI(window_attach, window, transaction, exact, 1L, length, 0L) == 0);

  volatile char *view = (char *)XAC(range_address, range);
  CHECK(view[page] == 'o' && JNI(window_collect, window, 0L) == 0);
  view[page] = 'n';
  char in_file[4];
  CHECK(view[page] == 'n' && JNI(window_collect, window, 1L) > 0);
  CHECK(pread(fd, in_file, 4, page) == 4 && strcmp(in_file, "old") == 0);
  CHECK((int)JNI(window_detach, window) == 0);
  puts("passed");
}
