/* System calls for Calls.java. Each returns -errno on failure, retries EINTR, finishes short
 * transfers, and keeps the platform's constants and struct layouts out of Java. */
#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/btrfs.h>
#include <linux/fs.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

#define CALL(expression)                          \
  ({                                              \
    int64_t result_;                              \
    do {                                          \
      result_ = (expression);                     \
    } while (result_ == -1 && errno == EINTR);    \
    result_ == -1 ? -(int64_t)errno : result_;    \
  })

/* O_CLOEXEC: a child process that inherited a descriptor would keep its locks alive. */
EXPORT int64_t xac_open(const char *path, int create) {
  return CALL(open(path, O_RDWR | O_CLOEXEC | (create ? O_CREAT : 0), 0666));
}

/* O_NONBLOCK: opening a named pipe would otherwise wait for a writer. */
EXPORT int64_t xac_open_read_only(const char *path) {
  return CALL(open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK));
}

EXPORT int64_t xac_open_anonymous(void) {
  enum { CLOSE_ON_EXEC = 1 };
  return CALL(syscall(SYS_memfd_create, "libxac", CLOSE_ON_EXEC));
}

/* Whether an error says that the caller may not do this, or that the system cannot. */
static bool is_refusal(int error) {
  return error == EPERM || error == EACCES || error == EINVAL || error == ENOTSUP || error == ENOSYS;
}

/* Gives a file as much of an owner and a group as the caller may, and then a mode unless that is
 * negative. If the file keeps another group, that group gets no more rights than everybody. */
EXPORT int64_t xac_set_ownership(int fd, int user, int group, int mode) {
  struct stat file;
  if (fstat(fd, &file) != 0) return -errno;
  bool has_group = file.st_gid == (gid_t)group;
  if (file.st_uid != (uid_t)user || !has_group) {
    bool changed = fchown(fd, user, group) == 0 ||
                   (mode >= 0 && is_refusal(errno) && fchown(fd, -1, group) == 0);
    if (!changed && !is_refusal(errno)) return -errno;
    has_group |= changed;
  }
  if (mode < 0) return 0;
  if (!has_group) mode &= ~S_IRWXG | (mode & S_IRWXO) << 3;
  return (int)(file.st_mode & ACCESSPERMS) == mode ? 0 : CALL(fchmod(fd, mode));
}

/* Creates a file that must not exist. Where the file system allows, a file for another user gets
 * its name only once it is theirs, so that a kill leaves none that they cannot open. A file system
 * that has no owners or modes is no reason to fail. */
EXPORT int64_t xac_create(const char *path, const char *folder, int user, int group, int mode) {
  mode_t first_mode = mode < 0 ? 0666 : 0600;
  int64_t fd = -1;
  if (geteuid() != (uid_t)user) fd = CALL(open(folder, O_RDWR | O_CLOEXEC | O_TMPFILE, first_mode));
  if (fd >= 0) {
    char unnamed[48];
    snprintf(unnamed, sizeof unnamed, "/proc/self/fd/%d", (int)fd);
    int64_t owned = xac_set_ownership(fd, user, group, mode);
    if ((owned == 0 || is_refusal(-owned)) &&
        CALL(linkat(AT_FDCWD, unnamed, AT_FDCWD, path, AT_SYMLINK_FOLLOW)) == 0) {
      return fd;
    }
    close(fd);
  }
  fd = CALL(open(path, O_RDWR | O_CLOEXEC | O_CREAT | O_EXCL, first_mode));
  if (fd < 0 || (mode < 0 && geteuid() == (uid_t)user)) return fd;
  int64_t owned = xac_set_ownership(fd, user, group, mode);
  if (owned == 0 || is_refusal(-owned)) return fd;
  close(fd);
  unlink(path); /* The first failure is the one to report. */
  return owned;
}

/* Asks Btrfs to overwrite an empty file's future blocks in place. Others ignore or refuse it. */
EXPORT void xac_forbid_copy_on_write(int fd) {
  int flags = 0;
  if (ioctl(fd, FS_IOC_GETFLAGS, &flags) != 0) return;
  flags |= FS_NOCOW_FL;
  ioctl(fd, FS_IOC_SETFLAGS, &flags);
}

/* Fills `out` with the 16 bytes of the UUID of the Btrfs file system that holds a file. */
EXPORT int64_t xac_btrfs_id(int fd, char *out) {
  struct btrfs_ioctl_fs_info_args info = {0};
  int64_t result = CALL(ioctl(fd, BTRFS_IOC_FS_INFO, &info));
  memcpy(out, info.fsid, BTRFS_FSID_SIZE);
  return result;
}

EXPORT int64_t xac_get_attribute(int fd, const char *name, char *to, int64_t length) {
  return CALL(fgetxattr(fd, name, to, length));
}

/* An empty value removes the attribute. */
EXPORT int64_t xac_set_attribute(int fd, const char *name, const char *from, int64_t length) {
  return CALL(length == 0 ? fremovexattr(fd, name) : fsetxattr(fd, name, from, length, 0));
}

EXPORT int64_t xac_open_directory(const char *path) {
  return CALL(open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

/* Fills `to` with the next of a folder's entries, as `struct linux_dirent64`. Returns their length. */
EXPORT int64_t xac_read_directory(int fd, char *to, int64_t length) {
  return CALL(syscall(SYS_getdents64, fd, to, length));
}

/* Linux frees the descriptor even when close fails, so it is never retried. Its result could tell
 * only of writes that were never synced, and nothing relies on those. */
EXPORT void xac_close(int fd) { close(fd); }

EXPORT int64_t xac_rename(const char *from, const char *to) { return CALL(rename(from, to)); }

EXPORT int64_t xac_unlink(const char *path) { return CALL(unlink(path)); }

EXPORT int64_t xac_read(int fd, char *to, int64_t length, int64_t position) {
  int64_t done = 0;
  while (done < length) {
    int64_t count = CALL(pread(fd, to + done, length - done, position + done));
    if (count < 0) return count;
    if (count == 0) break;
    done += count;
  }
  return done;
}

EXPORT int64_t xac_write(int fd, const char *from, int64_t length, int64_t position) {
  int64_t done = 0;
  while (done < length) {
    int64_t count = CALL(pwrite(fd, from + done, length - done, position + done));
    if (count <= 0) return count < 0 ? count : -EIO;
    done += count;
  }
  return done;
}

EXPORT int64_t xac_sync(int fd, int with_metadata) {
  return CALL(with_metadata ? fsync(fd) : fdatasync(fd));
}

/* It does not wait, so any failure is left for the next sync to report. */
EXPORT void xac_start_writing(int fd, int64_t position, int64_t length) {
  sync_file_range(fd, position, length, SYNC_FILE_RANGE_WRITE);
}

EXPORT int64_t xac_truncate(int fd, int64_t length) { return CALL(ftruncate(fd, length)); }

/* Sets the time of the last change to the present if `nanos` is negative. */
EXPORT int64_t xac_set_modified(int fd, int64_t nanos) {
  struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {nanos / 1000000000, nanos % 1000000000}};
  return CALL(futimens(fd, nanos < 0 ? NULL : times));
}

EXPORT int64_t xac_allocate(int fd, int64_t position, int64_t length) {
  int error;
  do {
    error = posix_fallocate(fd, position, length);
  } while (error == EINTR);
  return -error;
}

EXPORT int64_t xac_punch(int fd, int64_t position, int64_t length) {
  return CALL(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, position, length));
}

EXPORT int64_t xac_seek(int fd, int64_t position, int hole) {
  int64_t found = CALL(lseek(fd, position, hole ? SEEK_HOLE : SEEK_DATA));
  return found == -ENXIO ? INT64_MAX : found;
}

/* Fills `out` with the components of Descriptor.Status, for `path` unless that is null. */
EXPORT int64_t xac_status(int fd, const char *path, int64_t *out) {
  enum { FUSE_MAGIC = 0x65735546, FORCE_SYNC = 0x2000, BASIC_STATS = 0x7FF };
  struct stat file;
  struct statfs system;
  int64_t result = CALL(path ? statfs(path, &system) : fstatfs(fd, &system));
  if (result == 0 && system.f_type == FUSE_MAGIC) {
    uint64_t unused[32]; /* FUSE may have cached what was true before another mount's writes. */
    result = CALL(syscall(SYS_statx, path ? AT_FDCWD : fd, path ? path : "", AT_EMPTY_PATH | FORCE_SYNC,
                          BASIC_STATS, unused));
    if (result == -ENOSYS || result == -EPERM) result = 0; /* an old kernel, or a container's filter */
  }
  if (result == 0) result = CALL(path ? stat(path, &file) : fstat(fd, &file));
  if (result < 0) return result;
  out[0] = file.st_size;
  out[1] = file.st_dev;
  out[2] = file.st_ino;
  out[3] = S_ISREG(file.st_mode);
  out[4] = (uint32_t)system.f_type;
  out[5] = (uint64_t)file.st_mtim.tv_sec * 1000000000 + file.st_mtim.tv_nsec;
  out[6] = file.st_uid;
  out[7] = file.st_gid;
  out[8] = file.st_mode & ACCESSPERMS;
  out[9] = (int64_t)file.st_blocks * 512;
  return 0;
}

/* The number of a file's mount, which no other mount has in this boot; or 0 before Linux 6.8. */
EXPORT int64_t xac_mount_id(int fd) {
  enum { UNIQUE_ID = 0x4000, ID_WORD = 18 };
  uint64_t words[32] = {0};
  int64_t result = CALL(syscall(SYS_statx, fd, "", AT_EMPTY_PATH, UNIQUE_ID, words));
  if (result < 0) return is_refusal(-result) ? 0 : result;
  return words[0] & UNIQUE_ID ? (int64_t)words[ID_WORD] : 0;
}

/* `kind` is 0 to unlock, 1 for shared, 2 for exclusive. Returns 1 if taken, 0 if held elsewhere. */
EXPORT int64_t xac_lock(int fd, int64_t start, int64_t length, int kind) {
  static const short TYPES[] = {F_UNLCK, F_RDLCK, F_WRLCK};
  struct flock lock = {.l_type = TYPES[kind], .l_start = start, .l_len = length};
  int64_t result = CALL(fcntl(fd, F_OFD_SETLK, &lock));
  if (result == -EAGAIN || result == -EACCES) return 0;
  return result < 0 ? result : 1;
}

/* Returns 1 if another open file description locks any of the range. */
EXPORT int64_t xac_is_locked(int fd, int64_t start, int64_t length) {
  struct flock lock = {.l_type = F_WRLCK, .l_start = start, .l_len = length};
  int64_t result = CALL(fcntl(fd, F_OFD_GETLK, &lock));
  return result < 0 ? result : lock.l_type != F_UNLCK;
}

/* Maps a file, shared. */
EXPORT int64_t xac_map(int64_t length, int writable, int fd, int64_t position) {
  void *mapped = mmap(NULL, length, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, position);
  return mapped == MAP_FAILED ? -errno : (int64_t)mapped;
}

/* Makes a range of a file ready for stores at `address`, where it is mapped, and changes no byte.
 * The advice for huge pages goes on a mapping of its own: left in place, it would make every later
 * miss read megabytes. Only speed depends on any of this, so no result matters. */
EXPORT void xac_preload(void *address, int64_t length, int fd, int64_t position) {
  enum { POPULATE_READ = 22, POPULATE_WRITE = 23 }; /* since Linux 5.14 */
  void *huge = mmap(NULL, length, PROT_READ, MAP_SHARED, fd, position);
  if (huge == MAP_FAILED) return;
  madvise(huge, length, MADV_HUGEPAGE);
  for (int64_t done = 0, step = 2 << 20; done < length; done += step) {
    if (step > length - done) step = length - done;
    madvise((char *)huge + done, step, POPULATE_READ);
    madvise((char *)address + done, step, POPULATE_WRITE);
  }
  munmap(huge, length);
}

EXPORT void xac_advise_huge(void *address, int64_t length) {
  madvise(address, length, MADV_HUGEPAGE);
}

EXPORT void xac_advise_random(void *address, int64_t length) {
  madvise(address, length, MADV_RANDOM);
}

EXPORT int64_t xac_unmap(void *address, int64_t length) { return CALL(munmap(address, length)); }

EXPORT void *xac_malloc(int64_t length) { return malloc(length); }

EXPORT void xac_free(void *address) { free(address); }

/* The timeout of FUTEX_WAIT is relative and monotonic. Callers recheck, so no result matters. */
EXPORT void xac_futex_wait(int *word, int expected, int64_t nanos) {
  struct timespec timeout = {nanos / 1000000000, nanos % 1000000000};
  syscall(SYS_futex, word, FUTEX_WAIT, expected, &timeout, NULL, 0);
}

/* Every sleeper has a time limit, so a failure only delays it. */
EXPORT void xac_futex_wake(int *word) {
  syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

EXPORT void xac_nap(void) { nanosleep(&(struct timespec){0, 1000}, NULL); }

/* Makes every running thread of this process pass a full memory fence. Needs Linux 4.14. */
EXPORT int64_t xac_fence_all_threads(void) {
  enum { FENCE = 8, REGISTER = 16 }; /* the PRIVATE_EXPEDITED commands of membarrier */
  if (syscall(SYS_membarrier, FENCE, 0, 0) == 0) return 0;
  int64_t result = CALL(syscall(SYS_membarrier, REGISTER, 0, 0));
  return result < 0 ? result : CALL(syscall(SYS_membarrier, FENCE, 0, 0));
}

EXPORT int64_t xac_process_id(void) { return getpid(); }

EXPORT void xac_signal_self(int stop) { raise(stop ? SIGSTOP : SIGKILL); }

EXPORT const char *xac_describe(int error) { return strerror(error); }
