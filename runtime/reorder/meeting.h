#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace pagehint {

/// Tells when all the threads of a team have come to a barrier. One may pass it unseen, and the
/// count must then recover.
class Meeting {
public:
  /// Returns a ticket for `isOver`.
  size_t arrive(size_t thread, size_t threads) {
    if (arrived_.size() != threads || arrived_[thread])
      arrived_.assign(threads, false);
    arrived_[thread] = true;
    const size_t ticket = completed_;
    if (std::ranges::count(arrived_, false) == 0) {
      ++completed_;
      abandon();
    }
    return ticket;
  }

  bool isOver(size_t ticket) const { return completed_ != ticket; }
  void abandon() { arrived_.clear(); }

private:
  std::vector<bool> arrived_;
  size_t completed_ = 0;
};

} // namespace pagehint
