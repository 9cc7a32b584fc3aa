#pragma once

#include "support/blocks.h"

#include <array>
#include <atomic>
#include <memory>
#include <vector>

namespace pagehint {

/// What the engine tells program threads about each block. One thread at a time writes it,
/// and any thread reads it without a lock.
class BlockMap {
public:
  enum class State : uint8_t {
    Unmanaged, ///< Ordinary memory, or none.
    Absent,
    Partial,  ///< Some of its pages are resident.
    Released, ///< Resident, and waiting in a release queue.
    Active,   ///< Resident or on its way, and counted against the budget.
  };

  State operator[](Block block) const {
    const Leaf *leaf = leaves_[leafIndex(block)].load(std::memory_order_acquire);
    if (leaf == nullptr)
      return State::Unmanaged;
    return (*leaf)[block % LeafBlocks].load(std::memory_order_relaxed);
  }

  void set(Block block, State state) {
    std::atomic<Leaf *> &leaf = leaves_[leafIndex(block)];
    if (leaf.load(std::memory_order_relaxed) == nullptr)
      leaf.store(owned_.emplace_back(std::make_unique<Leaf>()).get(), std::memory_order_release);
    (*leaf.load(std::memory_order_relaxed))[block % LeafBlocks].store(state,
                                                                      std::memory_order_relaxed);
  }

  /// A count that rises whenever a request for pages finds some absent.
  uint64_t fetchedPages() const { return fetchedPages_.load(std::memory_order_relaxed); }
  void countFetchedPages(uint64_t pages) {
    fetchedPages_.store(fetchedPages() + pages, std::memory_order_relaxed);
  }

private:
  static constexpr Block LeafBlocks = Block{1} << 16;
  static constexpr size_t LeafCount = AddressLimit / BlockSize::SmallestBytes / LeafBlocks;
  using Leaf = std::array<std::atomic<State>, LeafBlocks>;

  static size_t leafIndex(Block block) {
    return static_cast<size_t>(block) / LeafBlocks % LeafCount;
  }

  std::array<std::atomic<Leaf *>, LeafCount> leaves_{};
  std::vector<std::unique_ptr<Leaf>> owned_;
  std::atomic<uint64_t> fetchedPages_ = 0;
};

} // namespace pagehint
