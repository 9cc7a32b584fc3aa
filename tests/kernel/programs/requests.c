/* Usage: requests FILE_OF_ANOTHER_USER
 * Bad requests get the documented errors, and a descriptor serves only the process that opened it.
 */
#include "device.h"

#include <sys/pidfd.h>

static int tryToAttach(const void *start, size_t pages) {
  return request(PAGEHINT_ATTACH, start, pages, 0);
}

static void badRanges(const char *foreignFile) {
  char *memory = mapAligned(4 * PAGE, MAP_PRIVATE, -1);
  EXPECT_ERROR(tryToAttach(memory + 1, 1), EINVAL);
  EXPECT_ERROR(tryToAttach(memory, 0), EINVAL);
  EXPECT_ERROR(request(PAGEHINT_ATTACH, memory, 1, 7), EINVAL);
  EXPECT_ERROR(tryToAttach(memory, 5), EFAULT);
  EXPECT_ERROR(tryToAttach(NULL, 1), EFAULT);
  EXPECT_ERROR(tryToAttach((char *)MAP_FAILED - (PAGE - 1), 2), EFAULT);
  EXPECT_ERROR(tryToAttach(memory, UINT32_MAX), ENOSPC);
  EXPECT_ERROR(ioctl(device, PAGEHINT_ATTACH, NULL), EFAULT);
  EXPECT_ERROR(request(PAGEHINT_SYNC + 1, memory, 1, 0), ENOTTY);

  const int file = makeFile(4 * PAGE);
  for (size_t page = 2; page < 4; page++)
    EXPECT(mmap(memory + page * PAGE, PAGE, PROT_READ, MAP_SHARED | MAP_FIXED, file, 0) !=
           MAP_FAILED);
  EXPECT_ERROR(tryToAttach(memory + PAGE, 2), EINVAL);
  EXPECT_ERROR(tryToAttach(memory + 2 * PAGE, 2), EINVAL);
  EXPECT_ERROR(tryToAttach(mapAligned(PAGE, MAP_SHARED, -1), 1), EOPNOTSUPP);
  EXPECT_ERROR(tryToAttach((const void *)status, 1), EOPNOTSUPP);
  EXPECT_ERROR(tryToAttach(mapAligned(PAGE, MAP_PRIVATE, open(foreignFile, O_RDONLY)), 1), EACCES);
}

static void badPages(void) {
  const struct Range range = attachNew(8 * PAGE, MAP_SHARED, makeFile(6 * PAGE), false);
  for (unsigned command = PAGEHINT_READ_AHEAD; command <= PAGEHINT_SYNC; command++) {
    EXPECT_ERROR(onPages(command, range, 0, 9), EINVAL);
    EXPECT_ERROR(onPages(command, range, 8, 1), EINVAL);
    EXPECT_ERROR(onPages(command, range, 1, UINT32_MAX), EINVAL);
    EXPECT_ERROR(request(command, range.start - PAGE, 2, range.handle), EINVAL);
    EXPECT_ERROR(request(command, range.start, 1, 0), ENOENT);
    EXPECT_ERROR(request(command, range.start, 1, -1), ENOENT);
  }
  EXPECT_ERROR(onAll(PAGEHINT_PREFETCH, range), EFAULT);
  EXPECT(mprotect(range.start, PAGE, PROT_READ) == 0);
  EXPECT_ERROR(onPages(PAGEHINT_PREFETCH_WRITE, range, 0, 1), EFAULT);
  EXPECT_ERROR(mapArea(range.handle, 2 * PAGE), EINVAL);

  EXPECT(onAll(PAGEHINT_DETACH, range) == 0 && countBits(range, 0, 8) == 6);
  EXPECT_ERROR(onAll(PAGEHINT_DETACH, range), ENOENT);
  EXPECT_ERROR(mapArea(range.handle, PAGE), ENOENT);
  EXPECT_ERROR(request(PAGEHINT_DETACH, NULL, 0, 0), ENOENT);
}

static void areasAreReadOnly(void) {
  const int writable = open("/dev/pagehint", O_RDWR);
  EXPECT_ERROR(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, writable, 0), EACCES);
  EXPECT_ERROR(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, writable, 0), EACCES);
  void *area = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, writable, 0);
  EXPECT_ERROR(mprotect(area, PAGE, READ_WRITE), EACCES);
  EXPECT_ERROR(mremap(area, PAGE, 2 * PAGE, MREMAP_MAYMOVE), EFAULT);
  EXPECT_ERROR(madvise(area, PAGE, MADV_DOFORK), EINVAL);
  EXPECT(munmap(area, PAGE) == 0 && close(writable) == 0);
}

static void bitmapsAreChargedAndBounded(void) {
  const size_t pages = 8 * MIB * 8;
  char *memory = mapAligned(pages * PAGE, MAP_SHARED | MAP_NORESERVE, makeFile(PAGE));
  const size_t before = cgroupStatistic("kernel");
  const struct Range range = attach(memory, pages);
  EVENTUALLY(cgroupStatistic("kernel") >= before + 15 * MIB);
  EXPECT_ERROR(tryToAttach(NULL, PAGEHINT_MAX_PAGES - pages + 1), ENOSPC);
  detach(range);
  EVENTUALLY(cgroupStatistic("kernel") < before + 2 * MIB);

  int count = 0;
  while (tryToAttach(memory, 1) > 0)
    count++;
  EXPECT(errno == ENOSPC && count > 200 && count <= 256);
  while (tryToAttach(memory + count * HUGE_PAGE, 1) > 0)
    count++;
  EXPECT(errno == ENOSPC && count == PAGEHINT_MAX_RANGES);
  /* A second descriptor is no way round. */
  const int first = device;
  openDevice();
  EXPECT_ERROR(tryToAttach(memory + HUGE_PAGE, 1), ENOSPC);
  for (int handle = 1; handle <= count; handle++)
    EXPECT(request(PAGEHINT_DETACH, NULL, 0, handle) == 0);
  EXPECT(close(first) == 0);
}

static void expectRefusals(void) {
  for (unsigned command = PAGEHINT_ATTACH; command <= PAGEHINT_SYNC; command++)
    EXPECT_ERROR(request(command, NULL, 1, 1), EPERM);
  EXPECT_ERROR(mapArea(0, PAGE), EPERM);
  EXPECT_ERROR(mapArea(1, PAGE), EPERM);
}

static void descriptorsStayHome(void) {
  const pid_t child = fork();
  if (child == 0) {
    EXPECT_ERROR(mincore((void *)status, PAGE, (unsigned char[1]){0}), ENOMEM);
    expectRefusals();
    openDevice();
    attachNew(PAGE, MAP_SHARED, makeFile(PAGE), false);
    EXPECT(dup2(device, 0) == 0 && raise(SIGSTOP) == 0);
    execl("/proc/self/exe", "requests", NULL);
    _exit(1);
  }
  EXPECT(waitpid(child, NULL, WUNTRACED) == child);
  EXPECT((device = pidfd_getfd(pidfd_open(child, 0), 0, 0)) >= 0);
  expectRefusals();
  EXPECT(kill(child, SIGCONT) == 0);
  expectSuccessOf(child);
  expectRefusals();
}

int main(int argc, char **argv) {
  if (argc == 1) {
    device = 0;
    expectRefusals();
    return 0;
  }
  openDevice();
  badRanges(argv[1]);
  badPages();
  areasAreReadOnly();
  bitmapsAreChargedAndBounded();
  descriptorsStayHome();
  return 0;
}
