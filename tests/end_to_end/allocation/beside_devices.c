// A process with a device open is paged too, whenever it opens that. A folder under /dev stands in.
// REQUIRES: cgroup, ptrace, long
// RUN: clang %flags %s -o %t
// RUN: for when in first touched forked; do pagehint run --limit 128M -- %t $when || exit 1; done
#include "out_of_core.h"

#include <fcntl.h>

enum { Bytes = 320 << 20 };

static void openDeviceIf(const char *when, const char *now) {
  EXPECT(strcmp(when, now) != 0 || open("/dev/shm", O_RDONLY) >= 0);
}

int main(int count, char **arguments) {
  EXPECT(count == 2);
  const char *when = arguments[1];
  openDeviceIf(when, "first");
  volatile char *data = malloc(Bytes);
  for (size_t border = 0; border < Bytes; border += MIB)
    data[border] = 1;
  openDeviceIf(when, "touched");
  fillUnhinted((char *)data, Bytes, 2);

  int gate[2];
  EXPECT(pipe(gate) == 0);
  const pid_t child = strcmp(when, "forked") == 0 ? fork() : -1;

  if (child == 0)
    _exit(close(gate[1]) == 0 && read(gate[0], &(char){0}, 1) == 0 &&
                  holdsOnly((char *)data, Bytes, 2)
              ? 0
              : 1);
  openDeviceIf(when, "forked");
  fillUnhinted((char *)data, Bytes, 3);
  close(gate[1]);
  if (child > 0)
    expectSuccess(child);
  EXPECT(holdsOnly((char *)data, Bytes, 3));
  return 0;
}
