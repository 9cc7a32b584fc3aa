#ifndef PAGEHINT_BENCHMARKS_MAPPED_INPUT_H
#define PAGEHINT_BENCHMARKS_MAPPED_INPUT_H

#include "arguments.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/stat.h>

struct Words {
  const uint64_t *at;
  size_t count;
};

/* Baselines are built with -DADVICE=MADV_..., as a user might tune the program by hand. */
static inline struct Words mapWords(const char *path) {
  const int file = open(path, O_RDONLY);
  require(file >= 0, path);
  struct stat status;
  require(fstat(file, &status) == 0, path);
  void *memory = mmap(NULL, status.st_size, PROT_READ, MAP_SHARED, file, 0);
  require(memory != MAP_FAILED, "mmap");
#ifdef ADVICE
  require(madvise(memory, status.st_size, ADVICE) == 0, "madvise");
#endif
  return (struct Words){memory, status.st_size / sizeof(uint64_t)};
}

#endif
