/* A table of calls that sleep, and of what wakes each. */
#ifndef PAGEHINT_TESTS_BLOCKING_CALLS_H
#define PAGEHINT_TESTS_BLOCKING_CALLS_H

#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pty.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

enum { Bytes = 1 << 20, Part = 1000, Messages = 3, TimeoutMilliseconds = 100 };

/* The call uses the near end. It sends `pattern`, or receives into `buffer`. */
static int near, far, semaphores;
static char pattern[Bytes], buffer[Bytes];
static const struct timespec Timeout = {0, TimeoutMilliseconds * 1000000L};

static void connectEnds(const int ends[2]) {
  near = ends[0];
  far = ends[1];
}

static void pipeToRead(void) {
  int ends[2];
  EXPECT(pipe(ends) == 0);
  connectEnds(ends);
}

static void pipeToWrite(void) {
  pipeToRead();
  connectEnds((int[]){far, near});
}

static void socketsOf(int type) {
  int ends[2];
  EXPECT(socketpair(AF_UNIX, type, 0, ends) == 0);
  connectEnds(ends);
}

static void stream(void) { socketsOf(SOCK_STREAM); }
static void datagrams(void) { socketsOf(SOCK_DGRAM); }

static struct sockaddr_in address;

static void listener(void) {
  socklen_t length = sizeof address;
  address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  connectEnds((int[]){socket(AF_INET, SOCK_STREAM, 0), socket(AF_INET, SOCK_STREAM, 0)});
  // Otherwise the kernel could take all that is sent at once.
  for (int index = 0; index < 4; index++)
    setsockopt(index % 2 ? near : far, SOL_SOCKET, index / 2 ? SO_SNDBUF : SO_RCVBUF, &(int){65536},
               sizeof(int));
  EXPECT(bind(near, (struct sockaddr *)&address, length) == 0 && listen(near, 0) == 0 &&
         getsockname(near, (struct sockaddr *)&address, &length) == 0);
}

static void connectFar(void) {
  EXPECT(connect(far, (struct sockaddr *)&address, sizeof address) == 0);
}

static void tcp(void) {
  listener();
  connectFar();
  const int accepted = accept(near, NULL, NULL);
  close(near);
  near = accepted;
}

/* The listener's queue is full, so it ignores the next attempt. */
static void busyListener(void) {
  listener();
  connectFar();
  connectEnds((int[]){socket(AF_INET, SOCK_STREAM, 0), near});
}

static void terminal(void) {
  struct termios raw = {0};
  cfmakeraw(&raw);
  raw.c_cflag |= CREAD;
  raw.c_cc[VMIN] = 50;
  EXPECT(openpty(&far, &near, NULL, &raw, NULL) == 0);
}

static void eventSet(void) {
  pipeToRead();
  const int set = epoll_create1(0);
  EXPECT(epoll_ctl(set, EPOLL_CTL_ADD, near, &(struct epoll_event){.events = EPOLLIN}) == 0);
  near = set;
}

static void give(size_t begin, size_t end) {
  EXPECT(write(far, pattern + begin, end - begin) == (ssize_t)(end - begin));
}

static void givePart(void) { give(0, Part); }
static void giveRest(void) { give(Part, Bytes); }
static void giveLetter(void) { give(0, 1); }
static void giveLetters(void) { give(1, 50); }

static void giveMessages(void) {
  givePart();
  givePart();
}

static void raiseLowMark(void) {
  EXPECT(setsockopt(near, SOL_SOCKET, SO_RCVLOWAT, &(int){2 * Part}, sizeof(int)) == 0);
  givePart();
}

/* The first buffer ends past the mark, and before the end of what then comes. */
static void raiseLowMarkPastBuffer(void) {
  EXPECT(setsockopt(near, SOL_SOCKET, SO_RCVLOWAT, &(int){Part / 2}, sizeof(int)) == 0);
  giveLetter();
}

static void giveAfterLetter(void) { give(1, (size_t)2 * Part); }
static void giveSecondPart(void) { give(Part, (size_t)2 * Part); }

static void drain(void) {
  for (ssize_t done = 0, more = 0; done < Bytes; done += more)
    EXPECT((more = read(far, buffer + done, Bytes - done)) > 0);
}

static void fill(void) {
  while (send(near, pattern, Part, MSG_DONTWAIT) > 0) {
  }
}

static void hangUp(void) { close(far); }
static void post(void) { EXPECT(semop(semaphores, &(struct sembuf){0, 1, 0}, 1) == 0); }

#define HALVES(data)                                                                               \
  (struct iovec[]) {                                                                               \
    {data, Part}, { (data) + Part, Bytes - Part }                                                  \
  }
#define MESSAGE(data) &(struct msghdr){.msg_iov = HALVES(data), .msg_iovlen = 2}

static long callWrite(void) { return write(near, pattern, Bytes); }
static long callWritev(void) { return writev(near, HALVES(pattern), 2); }
static long callPwritev2(void) { return pwritev2(near, HALVES(pattern), 2, -1, 0); }
static long callPeek(void) { return recv(near, buffer, Bytes, MSG_PEEK); }
static long callSend(void) { return send(near, pattern, Bytes, 0); }
static long callSendto(void) { return sendto(near, pattern, Bytes, 0, NULL, 0); }
static long callSendmsg(void) { return sendmsg(near, MESSAGE(pattern), 0); }
static long callRead(void) { return read(near, buffer, Bytes); }
static long callReadv(void) { return readv(near, HALVES(buffer), 2); }
static long callRecv(void) { return recv(near, buffer, Bytes, MSG_WAITALL); }
static long callRecvmsg(void) { return recvmsg(near, MESSAGE(buffer), MSG_WAITALL); }
static long callAccept(void) { return accept(near, NULL, NULL) >= 0 ? 0 : -1; }
static long callAccept4(void) { return accept4(near, NULL, NULL, 0) >= 0 ? 0 : -1; }
static long callConnect(void) { return connect(near, (struct sockaddr *)&address, sizeof address); }
static long callSemop(void) { return semop(semaphores, &(struct sembuf){0, -1, 0}, 1); }
static long callNanosleep(void) { return nanosleep(&Timeout, NULL); }

static long writeByNumber(void) { return syscall(SYS_write, near, pattern, Bytes); }
static long writevByNumber(void) { return syscall(SYS_writev, near, HALVES(pattern), 2); }
static long sendByNumber(void) { return syscall(SYS_sendto, near, pattern, Bytes, 0, NULL, 0); }
static long readByNumber(void) { return syscall(SYS_read, near, buffer, Bytes); }

static long recvByNumber(void) {
  return syscall(SYS_recvfrom, near, buffer, Bytes, MSG_WAITALL, NULL, NULL);
}

static long callRecvfrom(void) {
  struct sockaddr_storage sender;
  return recvfrom(near, buffer, Bytes, MSG_WAITALL, (struct sockaddr *)&sender,
                  &(socklen_t){sizeof sender});
}

static FILE *streamOf(const char *mode) {
  FILE *file = fdopen(dup(near), mode);
  EXPECT(setvbuf(file, NULL, _IONBF, 0) == 0);
  return file;
}

static long callFread(void) { return (long)fread(buffer, 1, Bytes, streamOf("r")); }
static long callFwrite(void) { return (long)fwrite(pattern, 1, Bytes, streamOf("w")); }

static long callSendfile(void) {
  FILE *file = tmpfile();
  EXPECT(write(fileno(file), pattern, Bytes) == Bytes);
  return sendfile(near, fileno(file), &(off_t){0}, Bytes);
}

static long callSplice(void) {
  int ends[2];
  EXPECT(pipe(ends) == 0 && fcntl(ends[1], F_SETPIPE_SZ, Bytes) >= 0 &&
         write(ends[1], pattern, Bytes) == Bytes);
  return splice(ends[0], NULL, near, NULL, Bytes, 0);
}

static long callSendmmsg(void) {
  struct mmsghdr halves[] = {
      {.msg_hdr = {.msg_iov = &(struct iovec){pattern, Bytes / 2}}},
      {.msg_hdr = {.msg_iov = &(struct iovec){pattern + Bytes / 2, Bytes / 2}}}};
  halves[0].msg_hdr.msg_iovlen = halves[1].msg_hdr.msg_iovlen = 1;
  return sendmmsg(near, halves, 2, 0) < 0 ? -1 : (long)halves[0].msg_len + halves[1].msg_len;
}

static long callRecvmmsg(void) {
  struct iovec all = {buffer, Part};
  struct mmsghdr messages[Messages];
  for (int index = 0; index < Messages; index++)
    messages[index] = (struct mmsghdr){.msg_hdr = {.msg_iov = &all, .msg_iovlen = 1}};
  return recvmmsg(near, messages, Messages, 0, NULL);
}

static long callEpoll(void) { return epoll_wait(near, &(struct epoll_event){0}, 1, -1); }

static long timeEpoll(void) {
  return epoll_wait(near, &(struct epoll_event){0}, 1, TimeoutMilliseconds);
}

static long timeEpollWithMask(void) {
  return epoll_pwait(near, &(struct epoll_event){0}, 1, TimeoutMilliseconds, NULL);
}

static long timePoll(void) {
  return poll(&(struct pollfd){near, POLLIN, 0}, 1, TimeoutMilliseconds);
}
static long timeSelect(void) { return pselect(0, NULL, NULL, NULL, &Timeout, NULL); }

static long timeSemop(void) {
  return semtimedop(semaphores, &(struct sembuf){0, -1, 0}, 1, &Timeout);
}

static long timeSignal(void) {
  sigset_t none;
  sigemptyset(&none);
  return sigtimedwait(&none, NULL, &Timeout);
}

struct BlockingCall {
  const char *name;
  void (*open)(void);
  long (*call)(void);
  /* Runs before the call, if there is one. */
  void (*begin)(void);
  /* Lets the call end. Without one it must time out, and a socket is given a timeout. */
  void (*end)(void);
};

static const struct BlockingCall BlockingCalls[] = {
    {"write to a pipe", pipeToWrite, callWrite, NULL, drain},
    {"write to a pipe that is closed", pipeToWrite, callWrite, NULL, hangUp},
    {"write to a terminal", terminal, callWrite, NULL, drain},
    {"write to TCP", tcp, callWrite, NULL, drain},
    {"writev to a pipe", pipeToWrite, callWritev, NULL, drain},
    {"fwrite", pipeToWrite, callFwrite, NULL, drain},
    {"send", stream, callSend, NULL, drain},
    {"send to a peer that leaves", stream, callSend, NULL, hangUp},
    {"send to a peer that is silent", stream, callSend, NULL, NULL},
    {"send to a full socket", stream, callSend, fill, NULL},
    {"sendto", tcp, callSendto, NULL, drain},
    {"sendmsg", stream, callSendmsg, NULL, drain},
    {"sendmmsg", stream, callSendmmsg, NULL, drain},
    {"pwritev2", stream, callPwritev2, NULL, drain},
    {"splice", stream, callSplice, NULL, drain},
    {"peek at a silent socket", stream, callPeek, NULL, NULL},
    {"readv up to a low mark", stream, callReadv, raiseLowMarkPastBuffer, giveAfterLetter},
    {"sendfile", stream, callSendfile, NULL, drain},
    {"read from a pipe", pipeToRead, callRead, NULL, givePart},
    {"read from a terminal", terminal, callRead, giveLetter, giveLetters},
    {"read up to a low mark", stream, callRead, raiseLowMark, giveSecondPart},
    {"read from a silent socket", stream, callRead, NULL, NULL},
    {"readv from a silent socket", datagrams, callReadv, NULL, NULL},
    {"fread", pipeToRead, callFread, givePart, giveRest},
    {"recv", stream, callRecv, givePart, giveRest},
    {"recv from TCP", tcp, callRecv, givePart, giveRest},
    {"recv from a peer that leaves", stream, callRecv, givePart, hangUp},
    {"recv from a peer that falls silent", stream, callRecv, givePart, NULL},
    {"recv of a datagram", datagrams, callRecv, NULL, givePart},
    {"recvfrom", stream, callRecvfrom, givePart, giveRest},
    {"recvfrom a silent socket", datagrams, callRecvfrom, NULL, NULL},
    {"recvmsg", stream, callRecvmsg, givePart, giveRest},
    {"recvmmsg", datagrams, callRecvmmsg, givePart, giveMessages},
    {"recvmmsg from a silent socket", datagrams, callRecvmmsg, NULL, NULL},
    {"accept", listener, callAccept, NULL, connectFar},
    {"accept of nobody", listener, callAccept4, NULL, NULL},
    {"connect to a busy listener", busyListener, callConnect, NULL, NULL},
    {"epoll_wait", eventSet, callEpoll, NULL, givePart},
    {"epoll_wait for nothing", eventSet, timeEpoll, NULL, NULL},
    {"epoll_pwait for nothing", eventSet, timeEpollWithMask, NULL, NULL},
    {"poll", pipeToRead, timePoll, NULL, NULL},
    {"pselect", pipeToRead, timeSelect, NULL, NULL},
    {"nanosleep", pipeToRead, callNanosleep, NULL, NULL},
    {"sigtimedwait", pipeToRead, timeSignal, NULL, NULL},
    {"semop", pipeToRead, callSemop, NULL, post},
    {"semtimedop", pipeToRead, timeSemop, NULL, NULL},
    {"syscall of write", pipeToWrite, writeByNumber, NULL, drain},
    {"syscall of writev", pipeToWrite, writevByNumber, NULL, drain},
    {"syscall of sendto", stream, sendByNumber, NULL, drain},
    {"syscall of read from a silent socket", stream, readByNumber, NULL, NULL},
    {"syscall of recvfrom", stream, recvByNumber, givePart, giveRest},
};

enum { BlockingCallCount = sizeof BlockingCalls / sizeof *BlockingCalls };

static void removeSemaphores(void) { semctl(semaphores, 0, IPC_RMID); }

static void prepareCall(const struct BlockingCall *row) {
  if (pattern[1] == 0) {
    fillPattern(pattern, Bytes, 1);
    EXPECT((semaphores = semget(IPC_PRIVATE, 1, 0600)) >= 0);
    atexit(removeSemaphores);
    signal(SIGPIPE, SIG_IGN);
  }
  memset(buffer, 0, Bytes);
  row->open();
  if (row->begin != NULL)
    row->begin();
  const struct timeval timeout = {0, TimeoutMilliseconds * 1000L};
  for (int option = SO_RCVTIMEO; row->end == NULL && option <= SO_SNDTIMEO; option++)
    setsockopt(near, SOL_SOCKET, option, &timeout, sizeof timeout);
}

#endif
