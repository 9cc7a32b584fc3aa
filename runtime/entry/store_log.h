#pragma once

#include "support/blocks.h"

#include <memory>
#include <vector>

namespace pagehint {

struct PendingStore {
  /// Takes 1, 2, 4 or 8 bytes.
  void make() const;

  uintptr_t address;
  uint64_t value;
  size_t bytes;
};

/// Stores that are kept for later, sorted into partitions that each fit in memory. Stores at random
/// would cost a page each. The log is written and read in order, and then each partition only once.
class StoreLog {
public:
  /// Null if there would be too many partitions to fill a block for each, or there is no scratch.
  static std::unique_ptr<StoreLog> create(const std::vector<AddressRange> &arrays, size_t budget,
                                          BlockSize blockSize);

  /// The store is aligned, and lies in one of the arrays.
  void add(const PendingStore &store);

  /// Makes all stores. Those to one place keep their order.
  void replay();

private:
  struct Partition {
    AddressRange addresses;
    /// The used part of each of its blocks of the log.
    std::vector<AddressRange> records;
  };

  struct Free {
    void operator()(void *memory) const { std::free(memory); }
  };

  explicit StoreLog(BlockSize blockSize) : blockBytes_(blockSize.bytes()) {}

  void addBlock(Partition &partition);
  static void replay(const Partition &partition);

  size_t blockBytes_;
  std::vector<Partition> partitions_; ///< By address.
  std::unique_ptr<void, Free> memory_;
  AddressRange blocks_;
  uintptr_t firstUnused_ = 0;
};

} // namespace pagehint
