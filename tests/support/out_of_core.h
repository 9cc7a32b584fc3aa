/* For programs whose data is some multiple of their limit. */
#ifndef PAGEHINT_TESTS_OUT_OF_CORE_H
#define PAGEHINT_TESTS_OUT_OF_CORE_H

#include "checks.h"

/* NOLINTBEGIN(modernize-*): C programs include this too */
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static inline size_t mebibytesFrom(const char *text) { return strtoul(text, NULL, 10) * MIB; }

/* The pass cannot see this write, so nothing announces it. */
static inline void fillUnhinted(void *memory, size_t bytes, int value) {
  void *(*volatile fill)(void *, int, size_t) = memset;
  fill(memory, value, bytes);
}

static inline int holdsOnly(const void *memory, size_t bytes, int value) {
  const unsigned char *data = (const unsigned char *)memory;
  return data[0] == value && memcmp(data, data + 1, bytes - 1) == 0;
}

static inline void *resized(void *memory, size_t bytes) {
  void *moved = realloc(memory, bytes);
  EXPECT(moved != NULL);
  return moved;
}

static inline void expectSuccess(pid_t child) {
  int status = 1;
  EXPECT(child > 0);
  EXPECT(waitpid(child, &status, 0) == child);
  EXPECT(status == 0);
}
/* NOLINTEND(modernize-*) */

#endif
