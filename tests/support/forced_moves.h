/* Makes the runtime stop all threads and move memory, whenever a test wants that. */
#ifndef PAGEHINT_TESTS_FORCED_MOVES_H
#define PAGEHINT_TESTS_FORCED_MOVES_H

#include "checks.h"

/* NOLINTBEGIN(modernize-*): C programs include this too */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A page that is to be wiped in a child must leave scratch. The limit must be under 256 MiB. */
static inline void forceMove(void) {
  enum { Size = 256 << 20, Step = 4 << 10 };
  static char *memory;
  static size_t used;
  if (memory == NULL)
    memory = (char *)mmap(NULL, Size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(used < Size && madvise(memory + used, Step, MADV_WIPEONFORK) == 0);
  used += Step;
}

/* Whether a thread of this process is asleep, or has ended. */
static inline int isAtRest(pid_t thread) {
  char text[512] = "";
  snprintf(text, sizeof text, "/proc/self/task/%d/stat", thread);
  const int file = open(text, O_RDONLY);
  const int isGone = file < 0 || read(file, text, sizeof text - 1) <= 0;
  close(file);
  return isGone || strstr(text, ") S ") != NULL;
}
/* NOLINTEND(modernize-*) */

#endif
