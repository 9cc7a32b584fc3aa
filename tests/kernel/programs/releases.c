/* Usage: releases file|anonymous small|huge
 * A release frees what is left alone, loses nothing, and spares what is in use. */
#include "device.h"

#include <sys/resource.h>

enum { Part = HUGE_PAGE / PAGE, Parts = 4, Pages = Parts * Part };

/* Keeps a part mapped until the returned descriptor is closed. */
static int shareWithChild(const char *part, pid_t *child) {
  int ready[2];
  int done[2];
  char byte = 0;
  EXPECT(pipe(ready) == 0 && pipe(done) == 0);
  if ((*child = fork()) == 0) {
    close(done[1]);
    EXPECT(madvise((void *)part, HUGE_PAGE, MADV_POPULATE_READ) == 0);
    EXPECT(write(ready[1], &byte, 1) == 1 && read(done[0], &byte, 1) == 0);
    struct rusage before;
    struct rusage after;
    EXPECT(getrusage(RUSAGE_SELF, &before) == 0);
    for (size_t offset = 0; offset < HUGE_PAGE; offset += PAGE)
      byte = ((const volatile char *)part)[offset];
    /* Its own stack and code may fault too. */
    EXPECT(getrusage(RUSAGE_SELF, &after) == 0 && after.ru_minflt - before.ru_minflt < 4);
    _exit(after.ru_majflt != before.ru_majflt);
  }
  EXPECT(read(ready[0], &byte, 1) == 1);
  return done[1];
}

/* The file's own pages, which only the child maps, are none of this mapping's business. */
static void releaseOwnCopies(int file) {
  const struct Range copies = attachNew(Pages * PAGE, MAP_PRIVATE, file, false);
  EXPECT(madvise(copies.start, Pages * PAGE, MADV_POPULATE_WRITE) == 0);
  EXPECT(onAll(PAGEHINT_RELEASE, copies) == 0 && onAll(PAGEHINT_SYNC, copies) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  openDevice();
  const int file = strcmp(argv[1], "file") == 0 ? makeFile(Pages * PAGE) : -1;
  const struct Range range = attachNew(Pages * PAGE, file < 0 ? MAP_PRIVATE : MAP_SHARED, file,
                                       strcmp(argv[2], "huge") == 0);
  if (file < 0 && !isPatched()) {
    EXPECT_ERROR(onAll(PAGEHINT_RELEASE, range), EOPNOTSUPP);
    return 0;
  }
  EXPECT(onAll(PAGEHINT_PREFETCH_WRITE, range) == 0 && countBits(range, 0, Pages) == Pages);
  fillPattern(range.start, Pages * PAGE, 5);

  char *const used = range.start + HUGE_PAGE;
  char *const shared = range.start + 2 * HUGE_PAGE;
  char *const locked = range.start + 3 * HUGE_PAGE;
  EXPECT(madvise(range.start, 2 * HUGE_PAGE, MADV_DONTFORK) == 0 && mlock(locked, HUGE_PAGE) == 0);
  pid_t child = 0;
  const int leash = shareWithChild(shared, &child);

  EXPECT(writeNumber("PARAMETERS", "release_delay_ms", 2000));
  EXPECT(onAll(PAGEHINT_RELEASE, range) == 0 && countBits(range, 0, Pages) == Pages);
  EXPECT(holdsPattern(used + 100 * PAGE, 8, (HUGE_PAGE + 100 * PAGE) / 8 + 5));
  EXPECT(onAll(PAGEHINT_SYNC, range) == 0);

  /* Of anonymous pages, a few may not yet have reached the kernel's lists. */
  EXPECT(countBits(range, 0, Part) <= (file < 0 ? 31 : 0));
  EXPECT(bit(range, Part + 100));
  EXPECT(strcmp(argv[2], "huge") == 0 || countBits(range, Part, Part) <= 64);
  EXPECT(countBits(range, 2 * Part, 2 * Part) == 2 * Part);
  EXPECT(writeNumber("PARAMETERS", "release_delay_ms", 20));
  if (file >= 0) {
    EXPECT(madvise(shared, HUGE_PAGE, MADV_DONTNEED) == 0);
    releaseOwnCopies(file);
  }
  /* This is more than the workers take from one process. */
  fillPattern(range.start, HUGE_PAGE, 5);
  for (int repeat = 0; repeat < 40; repeat++)
    EXPECT(onPages(PAGEHINT_RELEASE, range, 0, Part) == 0);
  EXPECT(onAll(PAGEHINT_SYNC, range) == 0 && !bit(range, 0));
  EXPECT(close(leash) == 0);
  expectSuccessOf(child);
  EXPECT(holdsPattern(range.start, Pages * PAGE, 5));
  return 0;
}
