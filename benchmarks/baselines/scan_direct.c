/* The scan rewritten by hand: threads read with O_DIRECT into a ring of huge pages, so that
 * the disk always has work while the sum proceeds. */
#include "../programs/arguments.h"

#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ChunkBytes = 2 << 20, Slots = 8 };

/* A buffer, and the thread that fills it with every Slots-th chunk. */
struct Slot {
  int file;
  off_t firstOffset;
  off_t fileBytes;
  uint64_t *words;
  ssize_t bytes;
  sem_t empty;
  sem_t full;
};

static void *fill(void *argument) {
  struct Slot *slot = argument;
  for (off_t offset = slot->firstOffset; offset < slot->fileBytes;
       offset += (off_t)Slots * ChunkBytes) {
    sem_wait(&slot->empty);
    slot->bytes = pread(slot->file, slot->words, ChunkBytes, offset);
    require(slot->bytes > 0, "pread");
    sem_post(&slot->full);
  }
  return NULL;
}

int main(int argc, char **argv) {
  requireArguments(argc, 1, "scan_direct FILE");
  const int file = open(argv[1], O_RDONLY | O_DIRECT);
  require(file >= 0, argv[1]);
  struct stat status;
  require(fstat(file, &status) == 0, argv[1]);

  static struct Slot slots[Slots];
  for (off_t index = 0; index < Slots; index++) {
    struct Slot *slot = &slots[index];
    *slot = (struct Slot){.file = file,
                          .firstOffset = index * ChunkBytes,
                          .fileBytes = status.st_size,
                          .words = aligned_alloc(ChunkBytes, ChunkBytes)};
    require(slot->words != NULL, "aligned_alloc");
    madvise(slot->words, ChunkBytes, MADV_HUGEPAGE);
    sem_init(&slot->empty, 0, 1);
    sem_init(&slot->full, 0, 0);
    pthread_t reader;
    require(pthread_create(&reader, NULL, fill, slot) == 0, "pthread_create");
  }

  uint64_t sum = 0;
  for (off_t chunk = 0; chunk * ChunkBytes < status.st_size; chunk++) {
    struct Slot *slot = &slots[chunk % Slots];
    sem_wait(&slot->full);
    const uint64_t *words = slot->words;
    const size_t count = slot->bytes / sizeof *words;
    for (size_t i = 0; i < count; i++)
      sum += words[i];
    sem_post(&slot->empty);
  }
  printf("%" PRIu64 "\n", sum);
  return 0;
}
