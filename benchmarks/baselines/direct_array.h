/* An array as a user would keep it out of core by hand: in chunks, of which as many as fit stay in
 * memory. Threads move the rest through a ring of buffers with O_DIRECT. It is swept upwards. */
#ifndef PAGEHINT_BENCHMARKS_DIRECT_ARRAY_H
#define PAGEHINT_BENCHMARKS_DIRECT_ARRAY_H

#include "../programs/arguments.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HugePageBytes = 2 << 20, RingSlots = 8 };

/* A buffer, and the thread that fills or empties it. */
struct Slot {
  int file;
  long bytes;
  char *buffer;
  off_t offset;
  bool writes;
  bool isBusy;
  sem_t start;
  sem_t done;
};

struct DirectArray {
  long chunkBytes;
  long chunks;
  long kept;
  char *memory;
  long nextRead;
  struct Slot ring[RingSlots];
};

static inline void *serveSlot(void *argument) {
  struct Slot *slot = argument;
  while (sem_wait(&slot->start) == 0) {
    const ssize_t moved = slot->writes ? pwrite(slot->file, slot->buffer, slot->bytes, slot->offset)
                                       : pread(slot->file, slot->buffer, slot->bytes, slot->offset);
    require(moved == slot->bytes, "direct I/O");
    sem_post(&slot->done);
  }
  return NULL;
}

/* The array lasts as long as the program, and uses about `memoryBytes`, or just its ring. */
static inline struct DirectArray *newDirectArray(const char *folder, long chunkBytes, long chunks,
                                                 long memoryBytes) {
  struct DirectArray *array = calloc(1, sizeof *array);
  require(array != NULL, "calloc");
  array->chunkBytes = chunkBytes = (chunkBytes + 4095) / 4096 * 4096;
  array->chunks = chunks;
  const long room = memoryBytes / chunkBytes - RingSlots;
  array->kept = room < chunks ? room : chunks;
  array->kept = array->kept > 0 ? array->kept : 0;
  const long bytes = ((array->kept + RingSlots) * chunkBytes / HugePageBytes + 1) * HugePageBytes;
  array->memory = aligned_alloc(HugePageBytes, bytes);
  require(array->memory != NULL, "aligned_alloc");
  madvise(array->memory, bytes, MADV_HUGEPAGE);

  const int file = open(folder, O_TMPFILE | O_RDWR | O_DIRECT, 0600);
  require(file >= 0, folder);
  require(fallocate(file, 0, 0, chunks * chunkBytes) == 0, "fallocate");
  for (long index = 0; index < RingSlots; index++) {
    struct Slot *slot = &array->ring[index];
    *slot = (struct Slot){.file = file,
                          .bytes = chunkBytes,
                          .buffer = array->memory + (array->kept + index) * chunkBytes};
    sem_init(&slot->start, 0, 0);
    sem_init(&slot->done, 0, 0);
    pthread_t thread;
    require(pthread_create(&thread, NULL, serveSlot, slot) == 0, "pthread_create");
  }
  return array;
}

/* The kept chunks are spread evenly, so that the disk is never idle for long. */
static inline long keptBefore(const struct DirectArray *array, long chunk) {
  return chunk * array->kept / array->chunks;
}

static inline bool isKept(const struct DirectArray *array, long chunk) {
  return keptBefore(array, chunk + 1) > keptBefore(array, chunk);
}

/* Waits for the buffer of a chunk of the file. */
static inline struct Slot *slotOf(struct DirectArray *array, long place) {
  struct Slot *slot = &array->ring[place % RingSlots];
  if (slot->isBusy)
    sem_wait(&slot->done);
  slot->isBusy = false;
  return slot;
}

static inline void startTransfer(struct DirectArray *array, long place, bool writes) {
  struct Slot *slot = slotOf(array, place);
  slot->offset = place * array->chunkBytes;
  slot->writes = writes;
  slot->isBusy = true;
  sem_post(&slot->start);
}

/* Where a chunk is, once it has been read or while it is being filled. */
static inline void *chunkAt(struct DirectArray *array, long chunk) {
  const long before = keptBefore(array, chunk);
  return isKept(array, chunk) ? array->memory + before * array->chunkBytes
                              : slotOf(array, chunk - before)->buffer;
}

static inline void writeChunk(struct DirectArray *array, long chunk) {
  if (!isKept(array, chunk))
    startTransfer(array, chunk - keptBefore(array, chunk), true);
}

static inline void finishTransfers(struct DirectArray *array) {
  for (long index = 0; index < RingSlots; index++)
    slotOf(array, index);
}

/* Reads ahead, and gives up the chunks before this one. Chunk 0 starts a sweep. */
static inline void readFrom(struct DirectArray *array, long chunk) {
  if (chunk == 0) {
    finishTransfers(array);
    array->nextRead = 0;
  }
  const long end = chunk - keptBefore(array, chunk) + RingSlots;
  while (array->nextRead < end && array->nextRead < array->chunks - array->kept)
    startTransfer(array, array->nextRead++, false);
}

#endif
