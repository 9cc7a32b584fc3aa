// A file in memory that does not fit goes to scratch, however it is made, and all who share it
// still do. Nothing is left behind, and moving its name elsewhere loses nothing.
// REQUIRES: cgroup, ptrace, long
// RUN: rm -rf %t && mkdir -p %t/scratch && cd %t && clang %flags %s -o program
// RUN: export PAGEHINT_SCRATCH_DIR=%t/scratch PAGEHINT_STATS=%t/json NAME=/pagehint-test-$$
// RUN: trap 'rm -f /dev/shm$NAME' EXIT
// RUN: for kind in object allocated unnamed written reopened; do pagehint run --limit 64M -- ./program $kind 96 && \
// RUN:   %expect json 'shared_files_moved == 1' && ls -A scratch | count 0 || exit 1; done
//
// One that fits stays, and so does one that another process has open.
// RUN: pagehint run --preload --limit 64M -- ./program object 8 && %expect json 'shared_files_moved == 0'
// RUN: pagehint run --preload --limit 64M -- ./program inherited 96 2>&1 | grep 'cannot be paged.*another process'
// RUN: %expect json 'shared_files_moved == 0'
//
// RUN: pagehint run --preload --limit 64M -- ./program sent 96 && %expect json 'shared_files_moved == 0'
//
// The file goes with its last name, unless the link may have been copied.
// DEFINE: %{then} = pagehint run --limit 64M -- sh -ec './program kept 96; name=/dev/shm$NAME; eval "$0"'
// RUN: %{then} 'rm $name' 2>&1 | grep 'is now a link to' && ls -A scratch | count 0
// RUN: %{then} '%python -c "import os; open(\"$name.new\", \"w\"); os.replace(\"$name.new\", \"$name\")"; rm $name'
// RUN: ls -A scratch | count 0
// RUN: %{then} 'ln -P $name $name.2; rm $name; test -s $name.2; rm $name.2' && ls -A scratch | count 0
// RUN: %{then} 'cp -a $name copied; rm $name' && wc -c < copied | grep -x 100663296
// RUN: %{then} 'mv $name moved' && wc -c < moved | grep -x 100663296 && rm -r scratch
#include "out_of_core.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>

static const char *kind;
static size_t bytes;

static int is(const char *name) { return strcmp(kind, name) == 0; }

static char *mapAll(int file) {
  char *data = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  EXPECT(data != MAP_FAILED);
  return data;
}

/// The descriptor is in no process while the file is first mapped.
static void shareThroughSocket(int file) {
  int ends[2];
  _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof file)] = {0};
  struct msghdr message = {NULL, 0, &(struct iovec){&(char){0}, 1}, 1, control, sizeof control, 0};
  struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
  *rights = (struct cmsghdr){CMSG_LEN(sizeof file), SOL_SOCKET, SCM_RIGHTS};
  memcpy(CMSG_DATA(rights), &file, sizeof file);
  EXPECT(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && sendmsg(ends[0], &message, 0) == 1);
  mapAll(file)[0] = 7;
  EXPECT(recvmsg(ends[1], &message, 0) == 1);
  memcpy(&file, CMSG_DATA(rights), sizeof file);
  EXPECT(mapAll(file)[0] == 7);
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
  const int isUnnamed = is("unnamed") || is("inherited") || is("sent") || is("reopened");
  const int isWritten = is("written") || is("kept") || is("reopened");
  const int file =
      isUnnamed ? memfd_create("", 0) : shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
  if (is("reopened"))
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
  const int reader = is("reopened") ? open(path, O_RDONLY) : -1;
  if (isWritten)
    writeOnes(file);
  else
    EXPECT((is("allocated") ? posix_fallocate(file, 0, (off_t)bytes)
                            : ftruncate(file, (off_t)bytes)) == 0);
  EXPECT(reader < 0 || read(reader, &(char){0}, 1) == 1);
  if (is("inherited") || is("sent")) {
    (is("sent") ? shareThroughSocket : shareWithEarlierChild)(file);
    return 0;
  }
  char *data = mapAll(file);
  if (!isWritten)
    fillUnhinted(data, bytes, 1);

  const pid_t child = fork();
  if (child == 0) {
    const int byName = isWritten ? open(path, O_RDWR) : shm_open(name, O_RDWR, 0);
    char *same = mapAll(isUnnamed ? file : byName);
    EXPECT(holdsOnly(same, bytes, 1));
    fillUnhinted(same, bytes, 2);
    _exit(0);
  }
  expectSuccess(child);
  EXPECT(holdsOnly(data, bytes, 2));
  if (isUnnamed || is("kept"))
    return 0;
  return isWritten ? unlink(path) : shm_unlink(name);
}
