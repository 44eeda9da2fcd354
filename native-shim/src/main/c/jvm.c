/* Asks HotSpot to turn a failed access into an InternalError, as it does for a SIGBUS in a buffer.
 *
 * HotSpot may decline, and before it does it runs the handler that the host program had for SIGBUS.
 * That is often a crash reporter, which ends the process. So the JVM's flag UseSignalChaining is off
 * for the length of the request. It is found in the tables that HotSpot exports for debuggers. */
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>

#include "system.h"

static int (*handle_signal)(int, siginfo_t *, void *, int abort_if_unrecognized);

/* The flag doubles as a lock, which also keeps out the copies of this library in other class loaders.
 * It is null if the JVM was started with the flag off. */
static bool *chaining;

static uint64_t exported(const char *name) {
  uint64_t *word = dlsym(RTLD_DEFAULT, name);
  return word ? *word : 0;
}

#define AT(type, base, offset) (*(type *)((char *)(base) + (offset)))
#define STRUCT(type, entry, column) AT(type, entry, exported("gHotSpotVMStructEntry" column "Offset"))
#define TYPE(type, entry, column) AT(type, entry, exported("gHotSpotVMTypeEntry" column "Offset"))

static char *flag_field(const char *name) {
  uint64_t stride = exported("gHotSpotVMStructEntryArrayStride");
  uint64_t type_at = exported("gHotSpotVMStructEntryTypeNameOffset");
  for (char *entry = (char *)exported("gHotSpotVMStructs"); entry && stride && AT(char *, entry, type_at);
       entry += stride) {
    if (!strcmp(AT(char *, entry, type_at), "JVMFlag") && !strcmp(STRUCT(char *, entry, "FieldName"), name)) {
      return entry;
    }
  }
  return NULL;
}

static uint64_t flag_bytes(void) {
  uint64_t stride = exported("gHotSpotVMTypeEntryArrayStride");
  uint64_t name_at = exported("gHotSpotVMTypeEntryTypeNameOffset");
  for (char *entry = (char *)exported("gHotSpotVMTypes"); entry && stride && AT(char *, entry, name_at);
       entry += stride) {
    if (!strcmp(AT(char *, entry, name_at), "JVMFlag")) return TYPE(uint64_t, entry, "Size");
  }
  return 0;
}

static bool *find_flag(const char *wanted) {
  char *flags = flag_field("flags"), *count = flag_field("numFlags");
  char *name = flag_field("_name"), *value = flag_field("_addr");
  uint64_t bytes = flag_bytes();
  if (!flags || !count || !name || !value || !bytes) return NULL;
  uint64_t name_at = STRUCT(uint64_t, name, "Offset");
  char *flag = *STRUCT(char **, flags, "Address");
  for (size_t left = *STRUCT(size_t *, count, "Address"); left > 0; left--, flag += bytes) {
    char *its_name = AT(char *, flag, name_at);
    if (its_name && !strcmp(its_name, wanted)) return AT(bool *, flag, STRUCT(uint64_t, value, "Offset"));
  }
  return NULL;
}

/* A JVM whose flag cannot be found is never asked. */
static void find_all(void) {
  enum { PATIENCE = 1000 }; /* Another copy of this library may be in the middle of a request. */
  bool *flag = find_flag("UseSignalChaining");
  for (int i = 0; flag && !chaining && i < PATIENCE; i++) {
    if (__atomic_load_n(flag, __ATOMIC_ACQUIRE)) chaining = flag; else sched_yield();
  }
  if (flag) handle_signal = dlsym(RTLD_DEFAULT, "JVM_handle_linux_signal");
}

void find_jvm(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, find_all);
}

bool raise_java_error(const siginfo_t *info, void *context) {
  if (!handle_signal) return false;
  siginfo_t bus = *info;
  bus.si_signo = SIGBUS;
  bus.si_code = BUS_ADRERR;
  while (chaining && !__atomic_exchange_n(chaining, false, __ATOMIC_ACQUIRE)) sched_yield();
  bool raised = handle_signal(SIGBUS, &bus, context, 0);
  if (chaining) __atomic_store_n(chaining, true, __ATOMIC_RELEASE);
  return raised;
}
