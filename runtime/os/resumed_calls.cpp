#include "os/resumed_calls.h"

#include "os/threads.h"
#include "support/interval.h"

#include <climits>
#include <fcntl.h>
#include <linux/major.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

template <typename Value>
Value optionOf(int socket, int name) {
  Value value{};
  socklen_t bytes = sizeof value;
  getsockopt(socket, SOL_SOCKET, name, &value, &bytes);
  return value;
}

/// As a timespec, it may be more than a Duration holds.
timespec timeoutOf(int socket, Direction direction) {
  const auto timeout =
      optionOf<timeval>(socket, direction == Direction::Read ? SO_RCVTIMEO : SO_SNDTIMEO);
  return {timeout.tv_sec, timeout.tv_usec * 1000};
}

bool isZero(const timespec &timeout) { return timeout.tv_sec == 0 && timeout.tv_nsec == 0; }

/// Returns poll's events, or 0 with errno set. A timeout of zero is none.
int await(int descriptor, Direction direction, const timespec &timeout, Time start,
          const sigset_t *mask = nullptr) {
  pollfd request{descriptor, direction == Direction::Read ? short{POLLIN} : short{POLLOUT}, 0};
  const timespec rest = restOf(timeout, start);
  if (ppoll(&request, 1, isZero(timeout) ? nullptr : &rest, mask) == 0)
    errno = EAGAIN;
  return request.revents;
}

/// When a transfer returns if nothing interrupts it.
struct Goal {
  bool isSocket = false;
  size_t bytes = 0;
  timespec timeout{};
  /// The timeout is for each piece, rather than for all.
  bool isRenewed = false;
  size_t pieceBytes = SIZE_MAX;
};

Goal goalOfSocket(const Transfer &transfer, size_t all) {
  const int socket = transfer.descriptor;
  Goal goal{true, all, timeoutOf(socket, transfer.direction)};
  if (optionOf<int>(socket, SO_TYPE) != SOCK_STREAM)
    goal.bytes = 1;
  else if (transfer.direction == Direction::Write)
    goal.isRenewed = optionOf<int>(socket, SO_DOMAIN) == AF_UNIX;
  else if ((transfer.flags & MSG_WAITALL) == 0)
    goal.bytes = std::min<size_t>(all, optionOf<int>(socket, SO_RCVLOWAT));
  return goal;
}

Goal goalOf(const Transfer &transfer) {
  const size_t all = bytesIn(*transfer.message);
  const bool writes = transfer.direction == Direction::Write;
  struct stat status = {};
  if (fstat(transfer.descriptor, &status) != 0)
    return {};
  // Such devices as /dev/zero never wait, but look for signals as they go.
  if (S_ISCHR(status.st_mode) && major(status.st_rdev) == MEM_MAJOR && minor(status.st_rdev) < 10)
    return {.bytes = all};
  if ((transfer.flags & MSG_DONTWAIT) != 0 ||
      (fcntl(transfer.descriptor, F_GETFL) & O_NONBLOCK) != 0)
    return {};
  if (S_ISSOCK(status.st_mode))
    return goalOfSocket(transfer, all);
  termios terminal{};
  const bool isTerminal = S_ISCHR(status.st_mode) && tcgetattr(transfer.descriptor, &terminal) == 0;
  if (writes || !isTerminal || (terminal.c_lflag & ICANON) != 0)
    return {.bytes = writes && (isTerminal || S_ISFIFO(status.st_mode)) ? all : 0,
            .pieceBytes = isTerminal ? 1U : PIPE_BUF};
  const int tenths = terminal.c_cc[VTIME];
  return {
      false, std::min<size_t>(all, terminal.c_cc[VMIN]), {tenths / 10, tenths % 10 * 100'000'000L}};
}

/// The rest of the first buffer that is not yet done.
iovec nextPiece(const msghdr &message, size_t done) {
  for (const iovec &buffer : std::span(message.msg_iov, message.msg_iovlen)) {
    if (done < buffer.iov_len)
      return {pointerTo(addressOf(buffer.iov_base) + done), buffer.iov_len - done};
    done -= buffer.iov_len;
  }
  return {};
}

/// Takes or gives what the socket is ready for. Control messages go with the first bytes that are
/// sent, and end what is received.
ssize_t stepOnSocket(const Transfer &transfer, size_t done) {
  msghdr &whole = *transfer.message;
  iovec piece = nextPiece(whole, done);
  msghdr rest{.msg_iov = &piece, .msg_iovlen = 1};
  const int flags = transfer.flags | MSG_DONTWAIT;
  if (transfer.direction == Direction::Write)
    return done == 0 ? sendmsg(transfer.descriptor, &whole, flags)
                     : sendmsg(transfer.descriptor, &rest, flags | MSG_NOSIGNAL);
  if (done == 0)
    return recvmsg(transfer.descriptor, &whole, flags);
  rest.msg_control = whole.msg_control;
  rest.msg_controllen = transfer.controlBytes;
  const ssize_t bytes = recvmsg(transfer.descriptor, &rest, flags);
  if (bytes > 0) {
    whole.msg_controllen = rest.msg_controllen;
    whole.msg_flags |= rest.msg_flags;
  }
  return bytes;
}

/// Descriptors that were passed end a call that waits for all.
bool hasReceivedRights(const msghdr &message) {
  auto &own = const_cast<msghdr &>(message);
  for (cmsghdr *item = CMSG_FIRSTHDR(&own); item != nullptr; item = CMSG_NXTHDR(&own, item))
    if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SCM_RIGHTS)
      return true;
  return (message.msg_flags & MSG_CTRUNC) != 0;
}

/// A step fills one buffer, and the call would have gone on into the next.
size_t takeWhatHasCome(const Transfer &transfer, size_t done) {
  for (ssize_t more = 0; done < bytesIn(*transfer.message) &&
                         !hasReceivedRights(*transfer.message) &&
                         (more = stepOnSocket(transfer, done)) > 0;)
    done += more;
  return done;
}

ssize_t finishOnSocket(const Transfer &transfer, const Goal &goal, size_t done) {
  // A handler that ran between two steps would go unnoticed, so signals come only during the wait.
  const SignalsBlocked onlyWhileWaiting;
  const bool reads = transfer.direction == Direction::Read;
  for (Time start = goal.isRenewed && done > 0 ? Clock::now() : transfer.start;
       done == 0 || (done < goal.bytes && !(reads && hasReceivedRights(*transfer.message)));) {
    const int events = await(transfer.descriptor, transfer.direction, goal.timeout, start,
                             &onlyWhileWaiting.previous());
    // After some bytes, an error is left for the next call.
    if (events == 0 || (done > 0 && (events & POLLERR) != 0))
      break;
    const ssize_t more = stepOnSocket(transfer, done);
    if (more == 0)
      return static_cast<ssize_t>(done);
    if (more < 0 && errno != EAGAIN)
      break;
    done += std::max<ssize_t>(more, 0);
    if (goal.isRenewed && more > 0)
      start = Clock::now();
    if (reads && more > 0 && done >= goal.bytes && goal.bytes > 1)
      done = takeWhatHasCome(transfer, done);
  }
  return done > 0 ? static_cast<ssize_t>(done) : -1;
}

/// The same for a pipe or a terminal, in pieces that it takes without blocking once it is ready.
ssize_t finishWriting(const Transfer &transfer, const Goal &goal, size_t done) {
  const SignalsBlocked onlyWhileWaiting;
  while (done < goal.bytes && await(transfer.descriptor, Direction::Write, {}, transfer.start,
                                    &onlyWhileWaiting.previous()) != 0) {
    const auto [buffer, length] = nextPiece(*transfer.message, done);
    const ssize_t more = write(transfer.descriptor, buffer, std::min(length, goal.pieceBytes));
    if (more <= 0)
      break;
    done += more;
  }
  return static_cast<ssize_t>(done);
}

/// Each piece is a blocking call, which sees through further stops by itself.
ssize_t finishReading(const Transfer &transfer, const Goal &goal, size_t done) {
  // Without a timeout, a terminal is ready only once it has as many bytes again.
  const bool waits = !isZero(goal.timeout);
  while (done < goal.bytes && (!waits || await(transfer.descriptor, transfer.direction,
                                               goal.timeout, Clock::now()) != 0)) {
    const auto [buffer, length] = nextPiece(*transfer.message, done);
    const size_t wanted = std::min(length, goal.bytes - done);
    const ssize_t more = read(transfer.descriptor, buffer, wanted);
    done += std::max<ssize_t>(more, 0);
    if (more != static_cast<ssize_t>(wanted))
      break;
  }
  return static_cast<ssize_t>(done);
}

} // namespace

std::optional<ssize_t> finish(const Transfer &transfer, size_t done) {
  const Goal goal = goalOf(transfer);
  if (goal.isSocket && (transfer.flags & MSG_PEEK) == 0)
    return finishOnSocket(transfer, goal, done);
  if (goal.isSocket && done == 0 &&
      !awaitSocket(transfer.descriptor, Direction::Read, transfer.start))
    return -1;
  if (done == 0 || (goal.isSocket && done < goal.bytes))
    return std::nullopt;
  return (transfer.direction == Direction::Write ? finishWriting : finishReading)(transfer, goal,
                                                                                  done);
}

bool awaitSocket(int descriptor, Direction direction, Time start) {
  return await(descriptor, direction, timeoutOf(descriptor, direction), start) != 0;
}

bool awaitsMoreMessages(int socket, int flags, const timespec *timeLeft) {
  if ((flags & (MSG_WAITFORONE | MSG_DONTWAIT)) != 0 ||
      (fcntl(socket, F_GETFL) & O_NONBLOCK) != 0 || (timeLeft != nullptr && isZero(*timeLeft)))
    return false;
  // Older kernels save the interruption as an error for the next call, even their own ERESTARTSYS.
  constexpr int Restart = 512;
  const int error = optionOf<int>(socket, SO_ERROR);
  return error == 0 || error == Restart || error == EINTR;
}

timespec restOf(const timespec &timeout, Time start) {
  constexpr long Second = 1'000'000'000;
  const long spent = std::chrono::nanoseconds(Clock::now() - start).count();
  timespec rest{timeout.tv_sec - spent / Second, timeout.tv_nsec - spent % Second};
  if (rest.tv_nsec < 0)
    rest = {rest.tv_sec - 1, rest.tv_nsec + Second};
  return rest.tv_sec < 0 ? timespec{} : rest;
}

} // namespace pagehint::os
