#ifndef PAGEHINT_TESTS_TAKE_ALL_SPACE_H
#define PAGEHINT_TESTS_TAKE_ALL_SPACE_H

#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/// Grows a file in the scratch folder until that fails with the named error.
static inline void takeAllSpace(const char *expectedError) {
  const off_t blockBytes = 4096;
  EXPECT(chdir(getenv("PAGEHINT_SCRATCH_DIR")) == 0);
  const int filler = creat("filler", 0600);
  off_t end = 0;
  for (off_t step = MIB; step >= blockBytes; step /= 16) {
    // Space that is set aside for pending writes comes back once they are done.
    EXPECT(syncfs(filler) == 0);
    while (fallocate(filler, 0, end, step) == 0)
      end += step;
  }
  while (pwrite(filler, "x", 1, end) == 1)
    end += blockBytes;
  EXPECT(strcmp(strerrorname_np(errno), expectedError) == 0);
}

#endif
