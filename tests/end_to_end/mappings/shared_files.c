// A file in memory that does not fit goes to scratch, however it is made, and all who share it
// still do. Nothing is left behind, and moving its name elsewhere loses nothing.
// REQUIRES: cgroup, ptrace
// RUN: rm -rf %t && mkdir -p %t/scratch && cd %t && clang %flags %s -o program
// RUN: export PAGEHINT_SCRATCH_DIR=%t/scratch PAGEHINT_STATS=%t/json NAME=/pagehint-test-$$
// RUN: trap 'rm -f /dev/shm$NAME' EXIT
// RUN: for kind in object allocated unnamed written; do pagehint run --limit 64M -- ./program $kind 96 && \
// RUN:   %expect json 'shared_files_moved == 1' && ls -A scratch | count 0 || exit 1; done
//
// One that fits stays, and so does one that another process has open.
// RUN: pagehint run --preload --limit 64M -- ./program object 8 && %expect json 'shared_files_moved == 0'
// RUN: pagehint run --preload --limit 64M -- ./program inherited 96 2>&1 | grep 'cannot be paged.*open elsewhere'
// RUN: %expect json 'shared_files_moved == 0'
//
// RUN: pagehint run --limit 64M -- sh -c './program kept 96 && mv /dev/shm$NAME moved' 2>&1 \
// RUN:   | grep 'is now a link to'
// RUN: wc -c < moved | grep -x 100663296 && rm -r scratch
#include "out_of_core.h"

#include <fcntl.h>
#include <sys/mman.h>

static const char *kind;
static size_t bytes;

static int is(const char *name) { return strcmp(kind, name) == 0; }

static char *mapAll(int file) {
  char *data = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  EXPECT(data != MAP_FAILED);
  return data;
}

/// The stream has a second descriptor, which must follow the first.
static void writeOnes(int file) {
  static char piece[100 << 10];
  memset(piece, 1, sizeof piece);
  FILE *stream = fdopen(dup(file), "w");
  for (size_t left = bytes, more = 0; left > 0; left -= more)
    EXPECT((more = fwrite(piece, 1, left < sizeof piece ? left : sizeof piece, stream)) > 0);
  EXPECT(fclose(stream) == 0 && lseek(file, 0, SEEK_CUR) == (off_t)bytes);
}

static void shareWithEarlierChild(int file) {
  int gate[2];
  EXPECT(pipe(gate) == 0);
  const pid_t child = fork();
  if (child == 0)
    _exit(read(gate[0], &(char){0}, 1) == 1 && mapAll(file)[0] == 7 ? 0 : 1);
  mapAll(file)[0] = 7;
  EXPECT(write(gate[1], "", 1) == 1);
  expectSuccess(child);
}

int main(int count, char **arguments) {
  EXPECT(count == 3);
  kind = arguments[1];
  bytes = mebibytesFrom(arguments[2]);
  const char *name = getenv("NAME");
  char path[100];
  snprintf(path, sizeof path, "/dev/shm%s", name);
  const int isUnnamed = is("unnamed") || is("inherited");
  const int isWritten = is("written") || is("kept");
  const int file =
      isUnnamed ? memfd_create("", 0) : shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
  if (isWritten)
    writeOnes(file);
  else
    EXPECT((is("allocated") ? posix_fallocate(file, 0, (off_t)bytes)
                            : ftruncate(file, (off_t)bytes)) == 0);
  if (is("inherited")) {
    shareWithEarlierChild(file);
    return 0;
  }
  char *data = mapAll(file);
  if (!isWritten)
    fillUnhinted(data, bytes, 1);

  const pid_t child = fork();
  if (child == 0) {
    char *same = mapAll(isUnnamed   ? file
                        : isWritten ? open(path, O_RDWR)
                                    : shm_open(name, O_RDWR, 0));
    EXPECT(holdsOnly(same, bytes, 1));
    fillUnhinted(same, bytes, 2);
    _exit(0);
  }
  expectSuccess(child);
  EXPECT(holdsOnly(data, bytes, 2));
  return isUnnamed || is("kept") ? 0 : isWritten ? unlink(path) : shm_unlink(name);
}
