// Relatives that copy their ordinary memory after fork have it paged before they fill the limit.
// Those that only read it, or run another program, cost nothing.
// REQUIRES: cgroup, ptrace
// RUN: pagehint-cc %flags %s -o %t && export PAGEHINT_STATS=%t.json
// RUN: for writer in children parent; do pagehint run --limit 192M -- %t $writer || exit 1; done
// RUN: for kind in readers programs; do pagehint run --limit 192M -- %t $kind && \
// RUN:   %expect %t.json 'peak_scratch_bytes == 0' 'written_bytes < MiB' || exit 1; done
#include "out_of_core.h"

enum { Children = 3, Bytes = 100 << 20 };

int main(int count, char **arguments) {
  EXPECT(count == 2);
  const char *kind = arguments[1];
  char *data = malloc(Bytes);
  fillUnhinted(data, Bytes, 1);
  int gate[2];
  EXPECT(pipe(gate) == 0);
  pid_t children[Children];
  for (int index = 0; index < Children; index++) {
    if ((children[index] = fork()) != 0)
      continue;
    if (strcmp(kind, "programs") == 0)
      execlp("true", "true", NULL);
    const int value = strcmp(kind, "children") == 0 ? 2 + index : 1;
    if (value != 1)
      fillUnhinted(data, Bytes, value);
    close(gate[1]);
    EXPECT(read(gate[0], &(char){0}, 1) == 0 && holdsOnly(data, Bytes, value));
    _exit(0);
  }
  const int value = strcmp(kind, "parent") == 0 ? 9 : 1;
  if (value != 1)
    fillUnhinted(data, Bytes, value);
  close(gate[1]);
  for (int index = 0; index < Children; index++)
    expectSuccess(children[index]);
  if (strcmp(kind, "programs") == 0)
    fillUnhinted(data, Bytes, value);
  EXPECT(holdsOnly(data, Bytes, value));
  return 0;
}
