// Does the rest of a call that a stop has cut, so that it ends as it would have. Each function
// returns and sets errno as its call does, and is a cancellation point.
#pragma once

#include "os/blocking_call.h"

#include <optional>
#include <span>
#include <sys/socket.h>
#include <sys/uio.h>

namespace pagehint::os {

enum class Direction : uint8_t { Read, Write };

/// A call that reads from a descriptor or writes to it, described as for recvmsg or sendmsg.
struct Transfer {
  Direction direction;
  int descriptor;
  msghdr *message;
  int flags;
  /// The room for control messages, which a call that was cut has overwritten.
  size_t controlBytes = 0;
  Time start = Clock::now();
};

/// `done` is how many bytes the call had moved. Null if it is to be made again as it was.
std::optional<ssize_t> finish(const Transfer &transfer, size_t done);

/// Waits for a socket for what is left of its timeout. Fails with EAGAIN after that, or with EINTR.
bool awaitSocket(int descriptor, Direction direction, Time start);

/// Whether a recvmmsg that was cut would have gone on.
bool awaitsMoreMessages(int socket, int flags, const timespec *timeLeft);

/// What is left of a timeout.
timespec restOf(const timespec &timeout, Time start);

inline size_t bytesIn(const msghdr &message) {
  size_t bytes = 0;
  for (const iovec &buffer : std::span(message.msg_iov, message.msg_iovlen))
    bytes += buffer.iov_len;
  return bytes;
}

} // namespace pagehint::os
