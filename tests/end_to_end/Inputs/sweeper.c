// Usage: sweeper MEBIBYTES SWEEPS [FOLDER COUNT]
// With a folder, it touches nothing until so many processes have each made a file there.
#include "checks.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

static void meetOthers(const char *folder, int count) {
  char name[16];
  EXPECT(chdir(folder) == 0);
  for (int place = 0; snprintf(name, sizeof name, "%d", place) > 0; place++)
    if (open(name, O_CREAT | O_EXCL, 0600) >= 0)
      break;
  snprintf(name, sizeof name, "%d", count - 1);
  while (access(name, F_OK) != 0)
    usleep(1000);
}

int main(int argc, char **argv) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const size_t bytes = atol(argv[1]) * MIB;
  void *data = malloc(bytes);
  EXPECT(data != NULL);
  if (argc == 5)
    meetOthers(argv[3], atoi(argv[4]));
  fillPattern(data, bytes, 1);
  for (long sweep = atol(argv[2]); sweep > 0; sweep--) {
    EXPECT(holdsPattern(data, bytes, 1));
    // Otherwise one sweep would stand for all.
    __asm__ volatile("" : : "r"(data) : "memory");
  }
  free(data);
  return 0;
}
