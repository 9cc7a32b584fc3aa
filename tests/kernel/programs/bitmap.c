/* Usage: bitmap shared|private|anonymous small|huge
 * Compares the bitmap with mincore after each of many random changes. */
#include "device.h"

enum { Pages = 2048, Steps = 250 };

static struct Range range;
static int file = -1;
static int flags;
static bool isHuge;
static bool isGone[Pages];
static char written[Pages];

static bool isMapped(size_t page) {
  static int table = -1;
  if (table < 0)
    table = open("/proc/self/pagemap", O_RDONLY);
  uint64_t entry = 0;
  EXPECT(pread(table, &entry, 8, ((uintptr_t)range.start / PAGE + page) * 8) == 8);
  return entry >> 63;
}

/* mincore also counts the swap cache, which the process cannot use without a fault. */
static bool agrees(void) {
  unsigned char inCore[Pages];
  EXPECT(mincore(range.start, Pages * PAGE, inCore) == 0);
  for (size_t page = 0; page < Pages; page++) {
    const bool expected = !isGone[page] && (inCore[page] & 1);
    const bool mayBeInSwapCache = flags == MAP_PRIVATE && written[page];
    if (bit(range, page) == expected || (expected && mayBeInSwapCache && !isMapped(page)))
      continue;
    /* A private copy that is in swap hides the file's own page from mincore. */
    if (expected || isGone[page] || file < 0 || !mayBeInSwapCache)
      return false;
  }
  return true;
}

static void touch(size_t first, size_t pages, bool writes) {
  for (size_t page = first; page < first + pages; page += 1 + below(8)) {
    volatile char *byte = range.start + page * PAGE;
    if (isGone[page])
      continue;
    const bool isFault = !isMapped(page);
    if (writes)
      *byte = written[page] = (char)(1 + below(100));
    EXPECT(*byte == written[page]);
    if (isFault && (file >= 0 ? flags == MAP_SHARED : writes && isPatched()))
      EXPECT(bit(range, page));
  }
}

static void ask(unsigned command, size_t first, size_t pages) {
  const int result = onPages(command, range, first, pages);
  if (memchr(isGone + first, true, pages))
    EXPECT_ERROR(result, EFAULT);
  else if (file < 0 &&
           (command == PAGEHINT_READ_AHEAD || (command == PAGEHINT_RELEASE && !isPatched())))
    EXPECT_ERROR(result, EOPNOTSUPP);
  else
    EXPECT(result == 0);
}

static void truncateAndRegrow(size_t first) {
  EXPECT(ftruncate(file, first * PAGE) == 0 && ftruncate(file, Pages * PAGE) == 0);
  memset(written + first, 0, Pages - first);
}

static void mapOver(size_t first, size_t pages) {
  char *start = range.start + first * PAGE;
  EXPECT(mmap(start, pages * PAGE, READ_WRITE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_POPULATE, -1, 0) == start);
  memset(isGone + first, true, pages);
  EXPECT(countBits(range, first, pages) == 0);
}

static void moveAway(void) {
  char *target = mapAligned(Pages * PAGE, MAP_PRIVATE, -1);
  EXPECT(mremap(range.start, Pages * PAGE, Pages * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, target) ==
         target);
  EXPECT(countBits(range, 0, Pages) == 0);
  detach(range);
  range = attach(target, Pages);
}

static void changeSomething(bool mayMapOver) {
  const size_t first = below(2) ? below(Pages) : below(Pages / 512) * 512;
  const size_t pages = 1 + below(below(2) || Pages - first < 40 ? Pages - first : 40);
  char *start = range.start + first * PAGE;
  switch (below(13)) {
  case 0:
    ask(PAGEHINT_PREFETCH, first, pages);
    break;
  case 1:
    ask(PAGEHINT_READ_AHEAD, first, pages);
    break;
  case 2:
  case 3:
    ask(PAGEHINT_RELEASE, first, pages);
    break;
  case 4:
    EXPECT(madvise(start, pages * PAGE, MADV_PAGEOUT) == 0);
    break;
  case 5:
    writeNumber("CGROUP", "memory.reclaim", pages * PAGE);
    break;
  case 6:
    if (file >= 0) {
      truncateAndRegrow(first);
    } else {
      EXPECT(madvise(start, pages * PAGE, MADV_DONTNEED) == 0);
      memset(written + first, 0, pages);
    }
    break;
  case 7:
    if (mayMapOver)
      mapOver(first, 1 + pages / 16);
    else
      moveAway();
    break;
  case 8:
    /* Pages that come without a fault, and one that is split from its huge page. */
    EXPECT(file < 0 || pread(file, (char[1]){0}, 1, first * PAGE) == 1);
    EXPECT(mprotect(start, PAGE, PROT_READ) == 0 && mprotect(start, PAGE, READ_WRITE) == 0);
    break;
  default:
    touch(first, pages, below(2));
  }
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  openDevice();
  flags = strcmp(argv[1], "shared") == 0 ? MAP_SHARED : MAP_PRIVATE;
  isHuge = strcmp(argv[2], "huge") == 0;
  if (strcmp(argv[1], "anonymous") != 0)
    file = makeFile(Pages * PAGE);
  range = attachNew(Pages * PAGE, flags, file, isHuge);

  size_t rises = 0;
  size_t falls = 0;
  for (size_t step = 0, before = 0; step < Steps; step++) {
    changeSomething(step > Steps * 3 / 4);
    /* Every other time, the background scan has to do the work. */
    EXPECT(step % 2 == 0 || onAll(PAGEHINT_SYNC, range) == 0);
    EVENTUALLY(agrees());
    const size_t now = countBits(range, 0, Pages);
    rises += now > before;
    falls += now < before;
    before = now;
  }
  EXPECT(rises > 15 && falls > 15);
  EXPECT(munmap(range.start, Pages * PAGE) == 0 && countBits(range, 0, Pages) == 0);
  return 0;
}
