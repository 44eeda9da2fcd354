#ifndef XAC_WINDOW_H
#define XAC_WINDOW_H

#include "transaction.h"

/* Why a transaction that used a window must not commit; other values are errno of a failed call. */
enum { NO_PROBLEM = 0, OUTSIDE_TRANSACTION = -1, WRITE_IN_QUERY = -2, PAST_THE_END = -3 };

/* One shared memory object, mapped twice. The program uses `view`, where a page is protected until
 * it is first touched. The library uses `alias`, so a page is whole before any thread can see it.
 * Neither is ever unmapped. `lock` guards the rest, and is taken before the transaction's. */
struct window {
  char *view;
  char *alias;
  uint32_t *dirty;
  uint32_t *taken; /* the dirty pages that Java is reading, which later faults must leave alone */
  struct page_list loaded;
  int64_t page_count;
  int64_t granule; /* our pages in one of the system's */
  uint8_t *states;
  int lock;
  struct transaction *transaction;
  int file_fd;
  int problem;
  bool quiet; /* a forbidden access raises no error, because Java checks after each */
  int64_t limit_bytes;
  int64_t dirty_count;
  int64_t resident_count;
  int64_t open_from, open_to; /* all unprotected pages are in this range */
  int64_t boundaries;         /* places where the protection changes: each costs a kernel mapping */
  int64_t scan_next, scan_length;
};

/* The window whose view holds an address, or null. Takes no lock. */
struct window *window_at(const void *address);

/* Loads and unprotects what a faulting access needs. Returns the problem if it may not have it. */
int window_fault(struct window *w, const char *address, bool write);

/* Lets a forbidden access run against a page that nothing will be committed from. */
bool window_sacrifice(struct window *w, const char *address);

/* Puts the fault handler in front of the JVM's. Returns 0 or -errno. */
int install_handler(void);

#endif
