#pragma once

#include "support/blocks.h"

#include <bit>
#include <boost/core/noncopyable.hpp>
#include <cstring>
#include <memory>
#include <span>
#include <vector>

namespace pagehint {

/// A store of 1, 2, 4 or 8 bytes.
struct PendingStore {
  bool isAligned() const { return (address & (bytes - 1)) == 0; }
  void make() const;

  uintptr_t address;
  uint64_t value;
  size_t bytes;
};

/// What a scatter needs of the rest of the runtime.
class ScatterHost {
public:
  virtual ~ScatterHost() = default;
  /// Scratch that the program will not miss, of as many of `bytes` as there is room for. It may be
  /// empty.
  virtual AddressRange borrowScratch(size_t bytes) = 0;
  virtual void returnScratch(AddressRange range, size_t storesMade) = 0;
  virtual void prefetch(AddressRange range, bool writes) = 0;
  virtual void prefetchBucket(uintptr_t address) = 0;
  virtual void release(AddressRange range, bool isUsedAgain) = 0;
};

/// Stores that are kept for later, sorted into partitions that each fit in memory. Stores at random
/// would cost a page each. The log is written and read in order, and then each partition only once.
class StoreLog : boost::noncopyable {
public:
  /// Null if there would be too many partitions to fill a block for each, or there is no scratch.
  static std::unique_ptr<StoreLog> create(const std::vector<AddressRange> &arrays, size_t budget,
                                          BlockSize blockSize, ScatterHost &host);
  ~StoreLog();

  /// Returns false, with nothing done, unless the store is aligned and lies in one of the arrays.
  bool add(PendingStore store);

  /// The same, but also if it would take a call.
  bool addQuickly(PendingStore store) {
    const auto [partition, offset] = find(store);
    if (partition == nullptr || partition->room.begin + LongestRecord > partition->room.end)
      return false;
    const auto header = static_cast<Header>(offset << SizeBits | std::countr_zero(store.bytes));
    const uintptr_t record = partition->room.begin;
    partition->room.begin += sizeof header + store.bytes;
    std::memcpy(pointerTo(record), &header, sizeof header);
    std::memcpy(pointerTo(record + sizeof header), &store.value, sizeof store.value);
    return true;
  }

  /// Makes all stores. Those to one place keep their order.
  void replay();

private:
  /// A record is this, and then the value. It has the offset in the partition, and the size's log.
  using Header = uint32_t;
  static constexpr int SizeBits = 2;
  static constexpr size_t LongestRecord = sizeof(Header) + sizeof(uint64_t);

  struct Partition {
    AddressRange room; ///< What is left of its last block.
    /// The used part of each of its blocks of the log. The last ends where the room begins.
    std::vector<AddressRange> records;
  };

  struct Array {
    AddressRange addresses; ///< Whole pages.
    uintptr_t origin;       ///< Of its first partition, at the start of a block.
    std::vector<Partition> partitions;
  };

  StoreLog(BlockSize blockSize, int partitionBits, ScatterHost &host)
      : host_(host), blockBytes_(blockSize.bytes()), partitionBits_(partitionBits) {}

  size_t partitionBytes() const { return size_t{1} << partitionBits_; }

  /// A store's partition or null, and its offset in that.
  std::pair<Partition *, size_t> find(PendingStore store) {
    for (Array &array : arrays_)
      if (array.addresses.contains(store.address) && store.isAligned()) {
        const size_t offset = store.address - array.origin;
        return {&array.partitions[offset >> partitionBits_], offset & (partitionBytes() - 1)};
      }
    return {};
  }

  void addBlock(Partition &partition);
  void closeBlock(Partition &partition);
  void replay(std::span<const AddressRange> blocks, uintptr_t origin);

  ScatterHost &host_;
  size_t blockBytes_;
  int partitionBits_;
  std::vector<Array> arrays_;
  AddressRange blocks_;
  uintptr_t firstUnused_ = 0;
  size_t replayed_ = 0;
};

} // namespace pagehint
