// Calls on sockets that a stop could cut.
#include "entry/next_functions.h"
#include "entry/transfers.h"

namespace pagehint {
namespace {

using os::BlockingCall;
using os::Direction;

/// For a call that does all or nothing, once the socket is ready.
template <typename Call>
int callWhenReady(int socket, const void *second, Direction direction, Call call,
                  int timeoutError = EAGAIN) {
  for (const Time start = Clock::now();;) {
    const auto [result, wasCut] = BlockingCall::attempt(socket, addressOf(second), 0, call);
    if (!wasCut)
      return static_cast<int>(result);
    if (!os::awaitSocket(socket, direction, start)) {
      errno = errno == EAGAIN ? timeoutError : errno;
      return -1;
    }
  }
}

/// `call(first, count)` sends or receives some of the messages. `goesOn(done)` says whether a call
/// that was cut after so many would have.
template <typename Call, typename GoesOn>
int transferMessages(int socket, mmsghdr *messages, unsigned count, Direction direction, Call call,
                     GoesOn goesOn) {
  unsigned done = 0;
  for (Time start = Clock::now();;) {
    const auto [result, wasCut] =
        BlockingCall::attempt(socket, addressOf(messages + done), SIZE_MAX,
                              [&] { return call(messages + done, count - done); });
    if (result < 0 && !(wasCut && os::awaitSocket(socket, direction, start)))
      return done > 0 ? static_cast<int>(done) : -1;
    if (result < 0)
      continue;
    done += result;
    start = Clock::now();
    if (!wasCut || !goesOn(done) || done == count)
      return static_cast<int>(done);
  }
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
extern "C" {

PAGEHINT_API ssize_t recv(int socket, void *buffer, size_t bytes, int flags) {
  announceWrites(buffer, bytes);
  return transferBuffer(Direction::Read, socket, buffer, bytes, flags,
                        [&] { return next::recv(socket, buffer, bytes, flags); });
}

PAGEHINT_API ssize_t recvfrom(int socket, void *buffer, size_t bytes, int flags, sockaddr *sender,
                              socklen_t *senderBytes) {
  return receiveFrom(socket, buffer, bytes, flags, sender, senderBytes, [&] {
    return next::recvfrom(socket, buffer, bytes, flags, sender, senderBytes);
  });
}

PAGEHINT_API ssize_t recvmsg(int socket, msghdr *message, int flags) {
  if (message == nullptr)
    return next::recvmsg(socket, message, flags);
  announceBuffers(message->msg_iov, message->msg_iovlen);
  return makeTransfer({Direction::Read, socket, message, flags, message->msg_controllen}, message,
                      SIZE_MAX, [&] { return next::recvmsg(socket, message, flags); });
}

PAGEHINT_API int recvmmsg(int socket, mmsghdr *messages, unsigned count, int flags,
                          timespec *timeout) {
  return transferMessages(
      socket, messages, count, Direction::Read,
      [&](mmsghdr *first, unsigned rest) {
        return next::recvmmsg(socket, first, rest, flags, timeout);
      },
      [&](unsigned done) {
        return done < count && os::awaitsMoreMessages(socket, flags, timeout);
      });
}

PAGEHINT_API ssize_t send(int socket, const void *buffer, size_t bytes, int flags) {
  return transferBuffer(Direction::Write, socket, buffer, bytes, flags,
                        [&] { return next::send(socket, buffer, bytes, flags); });
}

PAGEHINT_API ssize_t sendto(int socket, const void *buffer, size_t bytes, int flags,
                            const sockaddr *receiver, socklen_t receiverBytes) {
  return sendTo(socket, buffer, bytes, flags, receiver, receiverBytes, [&] {
    return next::sendto(socket, buffer, bytes, flags, receiver, receiverBytes);
  });
}

PAGEHINT_API ssize_t sendmsg(int socket, const msghdr *message, int flags) {
  return makeTransfer({Direction::Write, socket, const_cast<msghdr *>(message), flags}, message,
                      SIZE_MAX, [&] { return next::sendmsg(socket, message, flags); });
}

PAGEHINT_API int sendmmsg(int socket, mmsghdr *messages, unsigned count, int flags) {
  return transferMessages(
      socket, messages, count, Direction::Write,
      [&](mmsghdr *first, unsigned rest) { return next::sendmmsg(socket, first, rest, flags); },
      // On a stream, the last message may itself have been cut.
      [&](unsigned done) {
        auto &[message, sent] = messages[done - 1];
        if (sent < os::bytesIn(message))
          sent = os::finish({Direction::Write, socket, &message, flags}, sent).value_or(sent);
        return sent == os::bytesIn(message);
      });
}

PAGEHINT_API int accept(int socket, sockaddr *peer, socklen_t *peerBytes) {
  return callWhenReady(socket, peer, Direction::Read,
                       [&] { return next::accept(socket, peer, peerBytes); });
}

PAGEHINT_API int accept4(int socket, sockaddr *peer, socklen_t *peerBytes, int flags) {
  return callWhenReady(socket, peer, Direction::Read,
                       [&] { return next::accept4(socket, peer, peerBytes, flags); });
}

PAGEHINT_API int connect(int socket, const sockaddr *peer, socklen_t peerBytes) {
  return callWhenReady(
      socket, peer, Direction::Write, [&] { return next::connect(socket, peer, peerBytes); },
      EINPROGRESS);
}

// What _FORTIFY_SOURCE makes of them, where the buffer's size is known.
PAGEHINT_API ssize_t __recv_chk(int socket, void *buffer, size_t bytes, size_t room, int flags) {
  if (bytes > room)
    __chk_fail();
  return recv(socket, buffer, bytes, flags);
}

PAGEHINT_API ssize_t __recvfrom_chk(int socket, void *buffer, size_t bytes, size_t room, int flags,
                                    sockaddr *sender, socklen_t *senderBytes) {
  if (bytes > room)
    __chk_fail();
  return recvfrom(socket, buffer, bytes, flags, sender, senderBytes);
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
