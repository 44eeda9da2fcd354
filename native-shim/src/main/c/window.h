/* A window: a range of addresses that shows one file to one transaction after another.
 *
 * The data file itself is mapped under the whole range, and is never writable there. A unit that is
 * to be written, or that the file does not hold as the snapshot sees it, gets a copy: private
 * memory that is filled first and then mapped in its place, so no thread ever sees half of it.
 *
 * One rule holds throughout a transaction: an open unit shows what the transaction should see. A
 * closed one is loaded by the fault that opens it. */
#ifndef XAC_WINDOW_H
#define XAC_WINDOW_H

#include "transaction.h"

/* Why an access was forbidden or has failed. A positive value is the errno of a failed call.
 * Problems.java has the words for each. */
enum {
  NO_PROBLEM = 0,
  READ_OUTSIDE = -1,
  WRITE_OUTSIDE = -2,
  WRITE_IN_QUERY = -3,
  PAST_THE_END = -4,
  WRONG_THREAD = -5,
  GIVEN_UP = -6,
  FILE_SHORTENED = -7,
  ACCESS_OUTSIDE = -9, /* on a system that does not tell a load from a store */
};

/* How a transaction wants the window. In the order of Attachment.Mode. */
enum mode {
  WARM,  /* pages stay open from one transaction to the next, if that pays */
  COLD,  /* every page starts closed */
  EXACT, /* every page starts closed, and each first read joins the read set */
  SHARED, /* the window of a shared structure, which is always warm */
};

/* The state of a unit, which is one page of the system's and one or more of ours. */
enum {
  READABLE = 1,
  WRITABLE = 2,
  OPEN = READABLE | WRITABLE,
  MAPPED = 4,   /* its copy is mapped in the view, in place of the file */
  LISTED = 8,   /* it is in `opened` */
  NOTED = 16,   /* it is in the read set; between transactions, it is waiting to be refreshed */
  DIRTY = 32,   /* it has been writable since the writes were last collected */
  CHANGED = 64, /* the present or the latest transaction may have written it */
  HOT = 128,    /* it stays writable, and stores are found by comparing it with a twin */
};

enum {
  MAX_RANGES = 8192,
  MAX_HOT = 32,
  MAX_PATIENT = 16,
  MAX_SIGHTINGS = 16,
  SMALL_COPIES = 1280, /* copies that any unit may use; past them, each unit has its own place */
  KEPT_PAGES = 1024,   /* of each of those two kinds of copy, in an idle window */
};

/* What budget.c shares out among the process's windows. In the order of Budget.java. */
enum resource { WINDOWS, ADDRESSES, MAPPINGS, DESCRIPTORS, IDLE_PAGES, RESOURCES };

struct list {
  uint32_t *items;
  int64_t count;
};

static inline void push(struct list *list, int64_t item) { list->items[list->count++] = item; }

/* What the fault handler knows of a thread. ThreadState.java reads and writes all but the last field. */
struct thread_state {
  int64_t store; /* the store in which the thread is running an update, or 0 */
  int problem;   /* its first forbidden access that belongs to no transaction */
  int window;
  int raised; /* whether the JVM may be holding back an error for it */
  struct thread_state *next_free;
};

/* Flags for the whole process. Problems.java reads them. */
struct misuse {
  int seen;        /* there has been a forbidden access; it is never cleared */
  int has_scratch; /* a scratch page may still be mapped */
  /* Accesses to a window that was given up, by threads with no thread state: how many, and the last. */
  int unowned_count, unowned_window;
};

extern struct misuse misuse;

/* Records that a thread saw a unit open to loads, and the window's count of closings at the time. */
struct sighting {
  uintptr_t thread;
  int64_t unit, closings;
};

/* `lock` guards everything after it, and is taken before the transaction's. */
struct window {
  int lock;
  int64_t handle; /* 0 once the window is given up, and its addresses only rest */
  char *view;
  int64_t unit_count;
  int64_t granule; /* our pages in a unit */
  int64_t store;
  int file_fd;
  bool shared;
  int64_t resident_units; /* how many copies a shared window may keep for good */
  int64_t charged[RESOURCES];

  /* The transaction, or null between two. */
  struct transaction *transaction;
  const struct thread_state *owner; /* the thread that the transaction is bound to, if that is known */
  bool warm, captures, ending;
  bool mirrored; /* the transaction has made stores that took no fault */
  bool promised; /* Java has opened units, maybe for a system call, which cannot open them again */
  int problem;
  int scratch_pages; /* forbidden accesses that were let through to a page of their own */
  int64_t limit_bytes;
  struct page_list read;
  struct list dirty, changed, collected;
  int64_t scan_next, scan_length;

  /* view.c */
  bool needs_reset;
  char *metadata;
  uint8_t *states;
  uint32_t *copy_of;
  struct list opened;
  int64_t open_from, open_to; /* every open unit is in this range */
  int64_t boundaries;         /* places where a new kernel mapping starts */
  int64_t closings;           /* counts the times that an open unit was closed */
  int64_t crossed_copies;     /* idle copies in the range that was last closed */
  int copies_fd;          /* -1 until the first copy */
  char *copies;
  int64_t copies_length;
  uint32_t *unit_in; /* for each small copy, its unit plus one */
  int64_t small_top;
  struct list free_copies, large_copied;
  int64_t overflows; /* stores that found no room among the resident copies */

  /* warm.c */
  int64_t timestamp; /* the snapshot that open units showed when the last transaction ended */
  uint32_t serial;   /* counts transactions */
  uint32_t *written_in;
  uint32_t hot_mask, hot[MAX_HOT];
  uint32_t patient_mask;        /* the hot units that have come back soon after cooling */
  uint32_t cooled[MAX_PATIENT]; /* the units that cooled last, each plus one */
  unsigned next_cooled;
  char *twins;
  int64_t eviction_hand;
  bool started_closed;
  int64_t faults, faults_since_closing, cold_faults, savings, cold_for;

  /* handler.c */
  struct sighting sightings[MAX_SIGHTINGS];
  unsigned next_sighting;
};

static inline int64_t min(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t max(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t page_bytes(int64_t pages) { return pages << XAC_PAGE_SHIFT; }

static inline int64_t unit_bytes(const struct window *w, int64_t units) {
  return page_bytes(units * w->granule);
}

static inline int64_t units_for(const struct window *w, int64_t bytes) {
  return min((bytes + unit_bytes(w, 1) - 1) / unit_bytes(w, 1), w->unit_count);
}

static inline void mark_changed(struct window *w, int64_t unit) {
  if (!(w->states[unit] & CHANGED)) push(&w->changed, unit);
  w->states[unit] |= CHANGED;
}

static inline char *copy_at(const struct window *w, int64_t unit) {
  return w->copies + unit_bytes(w, w->copy_of[unit]);
}

/* ranges.c: the table of windows. */
struct window *window_at(const void *address); /* takes no lock */
struct window *lock_window(int64_t handle);    /* null if it has been given up */
int window_index(const struct window *w);
int range_count(void);
struct window *next_window(void); /* goes round all of them */
bool map_scratch(struct window *w, char *address);

/* view.c: what is mapped where, with which protection. */
int view_create(struct window *w);
int view_destroy(struct window *w);
int view_take_copy(struct window *w, int64_t unit, bool small);
void view_drop_copy(struct window *w, int64_t unit, int access);
int view_protect(struct window *w, int64_t from, int64_t to, int access);
void view_close_all(struct window *w);
bool view_unmap_all(struct window *w);
void view_reset(struct window *w);

/* budget.c */
void budget_set_limits(void);
void budget_charge(struct window *w, enum resource resource, int64_t amount);
void budget_note(struct window *w);
bool budget_is_short_of_mappings(const struct window *w);
void budget_keep_mappings(struct window *w);
bool budget_free_descriptor(struct window *w, bool in_any_case);
void budget_keep_idle(struct window *w);

/* faults.c: loading units, for the attached transaction. */
bool is_in_file(struct window *w, int64_t unit);
int refill(struct window *w, int64_t unit);
int touch(struct window *w, int64_t from, int64_t to, bool write);
int mirror(struct window *w, int64_t offset, const char *page, int length);
int window_fault(struct window *w, const char *address, bool write, bool bus_error);

/* warm.c: what is kept from one transaction to the next. */
bool catch_up(struct window *w, int64_t committed_at);
void go_cold(struct window *w);
char *twin_of(struct window *w, int64_t unit);
int find_stray_stores(struct window *w);
void collect_hot(struct window *w);
void choose_hot(struct window *w);
void cool_down(struct window *w);
void cool_all(struct window *w);
void empty(struct window *w);
void go_idle(struct window *w);

/* window.c */
void leave_transaction(struct window *w);

/* handler.c */
int install_handler(void); /* returns 0 or -errno */

#endif
