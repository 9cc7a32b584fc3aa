// On Lustre, MADV_RANDOM turns off the file system's own read-ahead, and MADV_HUGEPAGE can crash
// the node. So neither is given, whoever asks. This program has every file system pass for Lustre.
// RUN: pagehint-cc %flags -rdynamic %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=64M %t 2> %t.messages && grep "is on Lustre" %t.messages
#include "checks.h"

#include <pagehint/pagehint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { Bytes = 128 << 20 };

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int fstatfs(int descriptor, struct statfs *system) {
  const long result = syscall(SYS_fstatfs, descriptor, system);
  system->f_type = 0x0bd00bd0;
  return (int)result;
}

/// Returns how many shared mappings of files there are, none of which may have that advice.
static int checkSharedMappings(void) {
  FILE *mappings = fopen("/proc/self/smaps", "r");
  EXPECT(mappings != NULL);
  int count = 0;
  char line[512];
  while (fgets(line, sizeof line, mappings) != NULL)
    if (strncmp(line, "VmFlags:", 8) == 0 && strstr(line, " ms ") != NULL) {
      EXPECT(strstr(line, " hg ") == NULL && strstr(line, " rr ") == NULL);
      count++;
    }
  EXPECT(fclose(mappings) == 0);
  return count;
}

PAGEHINT_SKIP_FUNCTION static void checkWithoutHints(const uint64_t *words) {
  for (size_t index = 0; index < Bytes / sizeof *words; index++)
    EXPECT(words[index] == patternAt(index, 0));
}

int main(void) {
  uint64_t *words = aligned_alloc(MIB, Bytes);
  fillPattern(words, Bytes, 0);
  EXPECT(checkSharedMappings() > 0);
  EXPECT(madvise(words, Bytes, MADV_HUGEPAGE) == 0);
  checkWithoutHints(words);
  EXPECT(checkSharedMappings() > 0);
  free(words);
  return 0;
}
