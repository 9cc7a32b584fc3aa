// What the stand-ins for calls that read and write have in common.
#pragma once

#include "entry/runtime.h"
#include "os/resumed_calls.h"

#include <climits>

namespace pagehint {

/// A thread cannot be stopped while the kernel fills its buffers, so room is made beforehand.
inline void announceBuffers(const iovec *buffers, size_t count) {
  if (Monitor::unannouncedWriteBytes() != SIZE_MAX && buffers != nullptr && count <= IOV_MAX)
    for (const iovec &buffer : std::span(buffers, count))
      announceWrites(buffer.iov_base, buffer.iov_len);
}

/// Makes a call that `transfer` describes, and hides any stop from it. `second` is the system
/// call's second argument.
template <typename Call>
ssize_t makeTransfer(const os::Transfer &transfer, const void *second, size_t wanted, Call call) {
  for (;;) {
    const auto [result, wasCut] =
        os::BlockingCall::attempt(transfer.descriptor, addressOf(second), wanted, call);
    if (!wasCut) [[likely]]
      return result;
    if (const std::optional<ssize_t> bytes = os::finish(transfer, std::max(result, 0L)))
      return *bytes;
  }
}

template <typename Call>
ssize_t transferBuffer(os::Direction direction, int descriptor, const void *buffer, size_t bytes,
                       int flags, Call call) {
  iovec only{const_cast<void *>(buffer), bytes};
  msghdr message{.msg_iov = &only, .msg_iovlen = 1};
  return makeTransfer({direction, descriptor, &message, flags}, buffer, bytes, call);
}

template <typename Call>
ssize_t transferBuffers(os::Direction direction, int descriptor, const iovec *buffers, int count,
                        Call call) {
  msghdr message{.msg_iov = const_cast<iovec *>(buffers), .msg_iovlen = static_cast<size_t>(count)};
  return makeTransfer({direction, descriptor, &message, 0}, buffers, SIZE_MAX, call);
}

template <typename Call>
ssize_t receiveFrom(int socket, void *buffer, size_t bytes, int flags, sockaddr *sender,
                    socklen_t *senderBytes, Call call) {
  announceWrites(buffer, bytes);
  iovec only{buffer, bytes};
  // Only a call that is made again from its start fills in the sender, and so changes this length.
  const socklen_t room = sender != nullptr && senderBytes != nullptr ? *senderBytes : 0;
  msghdr message{room > 0 ? sender : nullptr, room, &only, 1};
  const ssize_t result =
      makeTransfer({os::Direction::Read, socket, &message, flags}, buffer, bytes, call);
  if (result >= 0 && room > 0 && message.msg_namelen != room)
    *senderBytes = message.msg_namelen;
  return result;
}

template <typename Call>
ssize_t sendTo(int socket, const void *buffer, size_t bytes, int flags, const sockaddr *receiver,
               socklen_t receiverBytes, Call call) {
  iovec only{const_cast<void *>(buffer), bytes};
  msghdr message{const_cast<sockaddr *>(receiver), receiverBytes, &only, 1};
  return makeTransfer({os::Direction::Write, socket, &message, flags}, buffer, bytes, call);
}

} // namespace pagehint
