#ifndef XAC_SYSTEM_H
#define XAC_SYSTEM_H

#include <signal.h>
#include <stdint.h>

#define EXPORT __attribute__((visibility("default")))

/* Reads until `length` bytes or the end of the file. Returns the count, or -errno. */
EXPORT int64_t xac_read(int fd, char *to, int64_t length, int64_t position);

/* Puts a signal handler in front of the one that is there. Returns 0 or -errno. */
int install_in_front(int number, void (*handler)(int, siginfo_t *, void *), struct sigaction *previous);

void pass_signal_on(const struct sigaction *previous, int number, siginfo_t *info, void *context);

#endif
