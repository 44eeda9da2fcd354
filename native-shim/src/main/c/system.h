#ifndef XAC_SYSTEM_H
#define XAC_SYSTEM_H

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

/* Reads until `length` bytes or the end of the file. Returns the count, or -errno. */
static inline int64_t read_fully(int fd, char *to, int64_t length, int64_t position) {
  int64_t done = 0;
  while (done < length) {
    int64_t count = pread(fd, to + done, length - done, position + done);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) return -errno;
    done += count < 0 ? 0 : count;
  }
  return done;
}

/* Maps fresh zeros, over `address` unless that is null. Returns their address, or -errno. */
EXPORT int64_t xac_map_zeros(void *address, int64_t length, int writable);

/* Makes such a mapping all zeros again, and gives its memory back if it can. It cannot fail. */
EXPORT void xac_empty(void *address, int64_t length);

/* Call it before installing a handler that uses raise_java_error. */
void find_jvm(void);

/* Has the JVM skip a faulting instruction and throw an InternalError. Returns false if it declines. */
bool raise_java_error(const siginfo_t *info, void *context);

/* Puts a signal handler in front of the one that is there. Returns 0 or -errno. */
int install_in_front(int number, void (*handler)(int, siginfo_t *, void *), struct sigaction *previous);

void pass_signal_on(const struct sigaction *previous, int number, siginfo_t *info, void *context);

#endif
