/* The parts of shared layouts that C reads. The Java classes that own them define and
 * explain them; LayoutTest holds every XAC_ constant here to its namesake there. */
#ifndef XAC_LAYOUT_H
#define XAC_LAYOUT_H

#define XAC_PAGE_SHIFT 12
#define XAC_PAGE_BYTES 4096
#define XAC_SIZE_PAGE 268435456

#define XAC_CLOCK 136

#define XAC_SLOTS 32768
#define XAC_SLOT_BYTES 128
#define XAC_MAX_SLOTS 2048
#define XAC_SLOT_SNAPSHOT 16
#define XAC_SLOT_NEXT 24
#define XAC_SLOT_STATE 32
#define XAC_SLOT_AGE 40
#define XAC_STATE_PENDING 1
#define XAC_STATE_FAILED 2
#define XAC_STATE_SERIAL_SHIFT 2

#define XAC_CLAIMS 294912
#define XAC_CLAIM_SETS 4096
#define XAC_CLAIM_WAYS 16

#define XAC_BUCKETS 819200
#define XAC_BUCKET_BITS 18
#define XAC_BUCKET_SPREAD 40503

#define XAC_FILES 8192
#define XAC_FILE_BYTES 32
#define XAC_FILE_LENGTH 8

#define XAC_RECENT 2916352
#define XAC_RECENT_HEAD 0
#define XAC_RECENT_SINCE 128
#define XAC_RECENT_LAST 2176
#define XAC_RECENT_ENTRIES 4224
#define XAC_RECENT_ENTRY_BYTES 16
#define XAC_RECENT_ENTRY_KEY 8
#define XAC_RECENT_CAPACITY 4096

#define XAC_VERSIONS 2990080
#define XAC_VERSION_BYTES 32
#define XAC_VERSION_KEY 0
#define XAC_VERSION_TIMESTAMP 8
#define XAC_VERSION_NEXT 24

#define XAC_ENTRY_BYTES 40

#endif
