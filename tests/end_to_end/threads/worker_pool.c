// Memory that workers share with their parent counts once, so a pool that fits is not paged.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: rm -f %t.*.json
// RUN: env PAGEHINT_BOARD=%t.board PAGEHINT_STATS=%t.%%p.json pagehint run --limit 192M -- %t
// RUN: pagehint report --json %t.*.json > %t.all
// RUN: %expect %t.all 'len(processes) == 4' 'total["peak_scratch_bytes"] == 0'
#include "checks.h"

#include <sys/wait.h>
#include <unistd.h>

enum { Workers = 3, SharedBytes = 100 << 20, OwnBytes = 12 << 20 };

int main(void) {
  void *shared = malloc(SharedBytes);
  fillPattern(shared, SharedBytes, 0);
  int unfinished[2];
  EXPECT(pipe(unfinished) == 0);
  for (int worker = 0; worker < Workers; worker++) {
    if (fork() != 0)
      continue;
    void *own = malloc(OwnBytes);
    fillPattern(own, OwnBytes, worker);
    char none = 0;
    EXPECT(close(unfinished[1]) == 0 && read(unfinished[0], &none, 1) == 0);
    return !holdsPattern(own, OwnBytes, worker) || !holdsPattern(shared, SharedBytes, 0);
  }
  close(unfinished[1]);
  for (int status = 0; wait(&status) > 0;)
    EXPECT(status == 0);
  return 0;
}
