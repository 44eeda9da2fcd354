/* Comes before every source file. It keeps the library to the symbols that glibc 2.17 and musl both
 * have, so that one build serves them all. SymbolsTest checks the result. */
#ifndef XAC_PORTABLE_H
#define XAC_PORTABLE_H

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* glibc exports this only since 2.27. */
#define memfd_create(name, flags) syscall(SYS_memfd_create, name, flags)

/* A reference with no version gets glibc's oldest memcpy, which is slower than its memmove. */
void *memcpy(void *, const void *, size_t) __asm__("memmove");

#endif
