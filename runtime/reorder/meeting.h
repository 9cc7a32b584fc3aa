#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace pagehint {

/// Tells when all the threads of a team have come to a barrier. One may pass it unseen, and the
/// count must then recover. No result rests on it.
class Meeting {
public:
  /// `identity` is not 0, and tells apart threads that have the same number. Returns a ticket for
  /// `isOver`.
  size_t arrive(size_t member, size_t threads, uint64_t identity) {
    if (!arrived_.empty() && (arrived_.size() != threads || arrived_[member] != 0)) {
      hasSeveralTeams_ |= arrived_.size() != threads || arrived_[member] != identity;
      abandon();
    }
    arrived_.resize(threads);
    arrived_[member] = identity;
    const size_t ticket = completed_;
    if (std::ranges::count(arrived_, 0) == 0) {
      ++completed_;
      abandon();
    }
    return ticket;
  }

  bool isOver(size_t ticket) const { return completed_ != ticket; }
  /// Their threads cannot be told apart, so the count then means nothing.
  bool hasSeveralTeams() const { return hasSeveralTeams_; }
  void abandon() { arrived_.clear(); }

private:
  std::vector<uint64_t> arrived_;
  size_t completed_ = 0;
  bool hasSeveralTeams_ = false;
};

} // namespace pagehint
