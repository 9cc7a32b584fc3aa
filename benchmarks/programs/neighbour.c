/* An interactive task: it goes through its file, sleeps, and goes through it again, while a job
 * runs beside it. For each waking it prints the sleep, the response time, and the share of its
 * pages that were still in memory. */
#include "arguments.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PageBytes = 4096, BufferBytes = 1 << 16, SleepGrowth = 4, ShortestSleepMs = 50 };

struct Data {
  int file;
  long bytes;
  /* If the task reads its file, this is never touched, and serves only to ask what is resident. */
  void *mapping;
  int isMapped;
};

static volatile uint64_t checksum;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static void respond(struct Data data) {
  static uint64_t buffer[BufferBytes / sizeof(uint64_t)];
  uint64_t sum = 0;
  for (long offset = 0; offset < data.bytes; offset += BufferBytes) {
    const uint64_t *words =
        data.isMapped ? (uint64_t *)data.mapping + offset / sizeof *words : buffer;
    if (!data.isMapped)
      require(pread(data.file, buffer, BufferBytes, offset) == BufferBytes, "pread");
    for (size_t i = 0; i < BufferBytes / sizeof *words; i++)
      sum += words[i];
  }
  checksum = sum;
}

static double residentShare(struct Data data) {
  unsigned char flags[BufferBytes / PageBytes];
  long resident = 0;
  for (long offset = 0; offset < data.bytes; offset += BufferBytes) {
    require(mincore((char *)data.mapping + offset, BufferBytes, flags) == 0, "mincore");
    for (long page = 0; page < BufferBytes / getpagesize(); page++)
      resident += flags[page] & 1;
  }
  return (double)resident * getpagesize() / (double)data.bytes;
}

/* Runs the job again and again in a process group of its own, and returns the group's id. */
static pid_t repeatJob(char **command) {
  const pid_t repeater = fork();
  require(repeater >= 0, "fork");
  setpgid(repeater, repeater);
  if (repeater > 0)
    return repeater;
  require(freopen("/dev/null", "w", stdout) != NULL, "/dev/null");
  const pid_t task = getppid();
  for (int status = 0; status == 0 && getppid() == task;) {
    pid_t job = 0;
    errno = posix_spawnp(&job, command[0], NULL, NULL, command, environ);
    require(errno == 0, command[0]);
    waitpid(job, &status, 0);
  }
  _exit(1);
}

int main(int argc, char **argv) {
  requireArguments(argc < 5 ? argc : 5, 4,
                   "neighbour FILE map|read LONGEST_SLEEP_MS CYCLES [JOB...]");
  struct Data data = {.file = open(argv[1], O_RDONLY), .isMapped = strcmp(argv[2], "map") == 0};
  if (!data.isMapped && strcmp(argv[2], "read") != 0) {
    fprintf(stderr, "'%s' is neither map nor read\n", argv[2]);
    return 2;
  }
  const long longestSleep = numberFrom(argv[3], ShortestSleepMs, 60000);
  const long cycles = positiveNumber(argv[4]);
  struct stat status;
  require(data.file >= 0 && fstat(data.file, &status) == 0, argv[1]);
  data.bytes = status.st_size / BufferBytes * BufferBytes;
  data.mapping = mmap(NULL, data.bytes, PROT_READ, MAP_SHARED, data.file, 0);
  require(data.mapping != MAP_FAILED, "mmap");
  for (int warmUp = 0; warmUp < 3; warmUp++)
    respond(data);

  const pid_t job = argc > 5 ? repeatJob(argv + 5) : 0;
  for (long cycle = 0; cycle < cycles; cycle++)
    for (long sleepMs = ShortestSleepMs; sleepMs <= longestSleep; sleepMs *= SleepGrowth) {
      const double due = now() + (double)sleepMs / 1000;
      usleep(sleepMs * 1000);
      const double woken = now();
      const double kept = residentShare(data);
      const double start = now();
      respond(data);
      printf("%g %.6f %.4f\n", (double)sleepMs / 1000, woken - due + now() - start, kept);
    }
  if (job == 0)
    return 0;
  const int jobFailed = waitpid(job, NULL, WNOHANG) != 0;
  if (jobFailed) {
    fprintf(stderr, "the job failed\n");
  } else {
    kill(-job, SIGKILL);
    waitpid(job, NULL, 0);
  }
  return jobFailed;
}
