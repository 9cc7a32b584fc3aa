/* Adds up the 64-bit words of a mapped file. */
#include "arguments.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/stat.h>

int main(int argc, char **argv) {
  requireArguments(argc, 1, "scan FILE");
  const int file = open(argv[1], O_RDONLY);
  require(file >= 0, argv[1]);
  struct stat status;
  require(fstat(file, &status) == 0, argv[1]);
  const uint64_t *words = mmap(NULL, status.st_size, PROT_READ, MAP_SHARED, file, 0);
  require(words != MAP_FAILED, "mmap");

  uint64_t sum = 0;
  for (size_t i = 0; i < status.st_size / sizeof *words; i++)
    sum += words[i];
  printf("%" PRIu64 "\n", sum);
  return 0;
}
