/* Comes before every source file. It keeps the library to the symbols that glibc 2.17 and musl both
 * have, so that one build serves them all. SymbolsTest checks the result. */
#ifndef XAC_PORTABLE_H
#define XAC_PORTABLE_H

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* glibc exports these only since 2.27 and 2.33. Both architectures use the kernel's struct stat. */
#define memfd_create(name, flags) syscall(SYS_memfd_create, name, flags)
#define fstat(fd, out) syscall(SYS_fstat, fd, out)
#define stat(path, out) syscall(SYS_newfstatat, AT_FDCWD, path, out, 0)

/* A reference with no version gets glibc's oldest memcpy, which is slower than its memmove. */
void *memcpy(void *, const void *, size_t) __asm__("memmove");

#endif
