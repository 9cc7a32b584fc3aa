/* What the programs that use /dev/pagehint directly share. */
#ifndef PAGEHINT_TESTS_DEVICE_H
#define PAGEHINT_TESTS_DEVICE_H

#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/pagehint.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE ((size_t)4096)
#define HUGE_PAGE (2 * MIB)
#define READ_WRITE (PROT_READ | PROT_WRITE)

/* For what the kernel does in the background. Emulation can be very slow. */
#define EVENTUALLY(condition)                                                                      \
  for (int tries = 0; !(condition); usleep(10000))                                                 \
  checkAt(++tries < 2000, #condition, __LINE__)

#define EXPECT_ERROR(call, error) EXPECT((long)(call) == -1 && errno == (error))

static int device = -1;
static const volatile struct pagehint_status *status;

struct Range {
  char *start;
  size_t pages;
  int handle;
  const volatile unsigned long *bits;
};

static inline void *mapArea(int handle, size_t bytes) {
  return mmap(NULL, bytes, PROT_READ, MAP_SHARED, device, handle * PAGE);
}

static inline void openDevice(void) {
  EXPECT((device = open("/dev/pagehint", O_RDONLY)) >= 0);
  EXPECT((status = mapArea(0, PAGE)) != MAP_FAILED && status->version == PAGEHINT_VERSION);
}

static inline bool isPatched(void) { return status->features & PAGEHINT_FEATURE_ANON; }

static inline int request(unsigned command, const void *start, size_t pages, int handle) {
  return ioctl(device, command, &(struct pagehint_request){(uintptr_t)start, pages, handle});
}

static inline int onPages(unsigned command, struct Range range, size_t first, size_t pages) {
  return request(command, range.start + first * PAGE, pages, range.handle);
}

static inline int onAll(unsigned command, struct Range range) {
  return onPages(command, range, 0, range.pages);
}

static inline struct Range attach(char *start, size_t pages) {
  struct Range range = {start, pages, request(PAGEHINT_ATTACH, start, pages, 0), NULL};
  EXPECT(range.handle > 0 && (range.bits = mapArea(range.handle, (pages + 7) / 8)) != MAP_FAILED);
  return range;
}

static inline void detach(struct Range range) {
  EXPECT(onAll(PAGEHINT_DETACH, range) == 0);
  EXPECT(munmap((void *)range.bits, (range.pages + 7) / 8) == 0);
}

static inline bool bit(struct Range range, size_t page) {
  return range.bits[page / 64] >> page % 64 & 1;
}

static inline size_t countBits(struct Range range, size_t first, size_t pages) {
  size_t count = 0;
  for (size_t page = first; page < first + pages; page++)
    count += bit(range, page);
  return count;
}

/* A file of zeros in the scratch folder, with nothing cached. */
static inline int makeFile(size_t bytes) {
  const int file = open(getenv("PAGEHINT_SCRATCH_DIR"), O_TMPFILE | O_RDWR, 0600);
  EXPECT(file >= 0 && posix_fallocate(file, 0, bytes) == 0);
  return file;
}

/* Starts at a huge page, with free addresses after it. A file of -1 gives anonymous memory. */
static inline char *mapAligned(size_t bytes, int flags, int file) {
  char *room = mmap(NULL, bytes + 2 * HUGE_PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(room != MAP_FAILED && munmap(room, bytes + 2 * HUGE_PAGE) == 0);
  char *start = room + (HUGE_PAGE - (uintptr_t)room % HUGE_PAGE);
  EXPECT(mmap(start, bytes, READ_WRITE, flags | MAP_FIXED | (file < 0 ? MAP_ANONYMOUS : 0), file,
              0) == start);
  return start;
}

/* Faults then bring in only their own page, or their own huge page. */
static inline struct Range attachNew(size_t bytes, int flags, int file, bool isHuge) {
  char *start = mapAligned(bytes, flags, file);
  EXPECT(madvise(start, bytes, isHuge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE) == 0);
  EXPECT(madvise(start, bytes, MADV_RANDOM) == 0);
  return attach(start, bytes / PAGE);
}

/* Opens a file in the folder that a variable names: CGROUP, or the kernel's PARAMETERS. */
static inline FILE *openIn(const char *variable, const char *name, const char *mode) {
  char path[256];
  snprintf(path, sizeof path, "%s/%s", getenv(variable), name);
  FILE *file = fopen(path, mode);
  EXPECT(file != NULL);
  return file;
}

static inline bool writeNumber(const char *variable, const char *name, size_t number) {
  FILE *file = openIn(variable, name, "w");
  fprintf(file, "%zu", number);
  return fclose(file) == 0;
}

static inline size_t cgroupStatistic(const char *name) {
  FILE *file = openIn("CGROUP", "memory.stat", "r");
  char key[64] = "";
  size_t value = 0;
  while (strcmp(key, name) != 0)
    EXPECT(fscanf(file, "%63s %zu", key, &value) == 2);
  fclose(file);
  return value;
}

static inline void expectSuccessOf(pid_t child) {
  int ending = -1;
  EXPECT(waitpid(child, &ending, 0) == child && ending == 0);
}

static inline size_t below(size_t end) { return (size_t)random() % end; }

#endif
