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

} // namespace pagehint
