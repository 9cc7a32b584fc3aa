/* Sweeps parts of a file as a user who cannot see its residency, and prints how often
 * pagehint_resident_bytes agrees with what mincore tells root. It must start as root. */
#include "arguments.h"
#include "verify.h"

#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { Nobody = 65534, BlockBytes = 2 << 20, BlockWords = BlockBytes / 8, LeastPageBytes = 4096 };

static uint64_t sweep(const uint64_t *words, long count) {
  uint64_t sum = 0;
  for (long i = 0; i < count; i++)
    sum += words[i];
  return sum;
}

static int isMostlyResident(const uint64_t *block) {
  unsigned char flags[BlockBytes / LeastPageBytes];
  const int pages = BlockBytes / getpagesize();
  require(mincore((void *)block, BlockBytes, flags) == 0, "mincore");
  int resident = 0;
  for (int page = 0; page < pages; page++)
    resident += flags[page] & 1;
  return resident > pages / 2;
}

int main(int argc, char **argv) {
  requireArguments(argc, 3, "mirror FILE SWEEPS page-tables|model-alone");
  const int file = open(argv[1], O_RDONLY);
  require(file >= 0, argv[1]);
  /* Root is kept as the saved user. A process that is not dumpable cannot read its page tables. */
  require(setresuid(Nobody, Nobody, 0) == 0, "setresuid");
  require(prctl(PR_SET_DUMPABLE, strcmp(argv[3], "page-tables") == 0) == 0, "prctl");
  const long blocks = lseek(file, 0, SEEK_END) / BlockBytes;
  const uint64_t *words = mmap(NULL, blocks * BlockBytes, PROT_READ, MAP_SHARED, file, 0);
  require(words != MAP_FAILED, "mmap");
  verify(isMostlyResident(&words[(blocks - 1) * BlockWords]), "mincore is blind to this file");

  volatile uint64_t sum = sweep(words, blocks * BlockWords);
  long counts[2][2] = {0};
  for (long left = positiveNumber(argv[2]); left > 0; left--) {
    /* Half of the sweeps keep to a hot eighth of the file. */
    const long span = left % 2 == 0 ? blocks / 8 : blocks;
    const long length = span / 8 + random() % (span / 4);
    sum += sweep(&words[random() % (span - length) * BlockWords], length * BlockWords);
    for (long block = 0; block < blocks; block++) {
      const int isBelieved =
          pagehint_resident_bytes(file, block * BlockBytes, BlockBytes) > BlockBytes / 2;
      setfsuid(0);
      counts[isMostlyResident(&words[block * BlockWords])][isBelieved]++;
      setfsuid(Nobody);
    }
  }
  require(seteuid(0) == 0, "seteuid");
  printf("{\"resident\": %ld, \"resident_right\": %ld, \"absent\": %ld, \"absent_right\": %ld}\n",
         counts[1][0] + counts[1][1], counts[1][1], counts[0][0] + counts[0][1], counts[0][0]);
  return 0;
}
