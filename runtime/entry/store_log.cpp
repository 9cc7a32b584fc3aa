#include "entry/store_log.h"

#include "model/tuning.h"

#include <cstring>
#include <pagehint/pagehint.h>

namespace pagehint {
namespace {

/// A record is this, and then the value. It has the offset in the partition, and the size's log.
using Header = uint32_t;
constexpr int SizeBits = 2;
constexpr size_t LargestPartition = size_t{1} << (8 * sizeof(Header) - SizeBits);
constexpr size_t LongestRecord = sizeof(Header) + sizeof(uint64_t);

/// Enough for every int of the arrays to be stored once, with room to spare.
constexpr size_t LogBytesPerByte = 3;
constexpr size_t BlocksAhead = 3;

void prefetch(AddressRange range, unsigned flags) {
  pagehint_prefetch_block(pointerTo(range.begin), static_cast<ptrdiff_t>(range.size()), flags,
                          PAGEHINT_NO_TAG);
}

void release(AddressRange range, unsigned priority) {
  pagehint_release_block(pointerTo(range.begin), static_cast<ptrdiff_t>(range.size()), priority,
                         PAGEHINT_NO_TAG);
}

template <typename Word>
void storeAs(uintptr_t address, uint64_t value) {
  const auto word = static_cast<Word>(value);
  std::memcpy(pointerTo(address), &word, sizeof word);
}

} // namespace

void PendingStore::make() const {
  if (bytes == sizeof(uint32_t))
    storeAs<uint32_t>(address, value);
  else if (bytes == sizeof(uint64_t))
    storeAs<uint64_t>(address, value);
  else if (bytes == sizeof(uint16_t))
    storeAs<uint16_t>(address, value);
  else
    storeAs<uint8_t>(address, value);
}

std::unique_ptr<StoreLog> StoreLog::create(const std::vector<AddressRange> &arrays, size_t budget,
                                           BlockSize blockSize) {
  // Records overlap in the log, so that each value's low bytes must come first.
  if constexpr (std::endian::native != std::endian::little)
    return nullptr;
  std::unique_ptr<StoreLog> log(new StoreLog(blockSize));
  const size_t partitionBytes =
      std::clamp(alignDown(tuning.wavefrontShare.of(budget), blockSize.bytes()), blockSize.bytes(),
                 LargestPartition);
  size_t bytes = 0;
  for (const AddressRange array : arrays) {
    bytes += LogBytesPerByte * array.size();
    for (uintptr_t begin = alignDown(array.begin, blockSize.bytes()); begin < array.end;
         begin += partitionBytes)
      log->partitions_.push_back({array.intersect({begin, begin + partitionBytes}), {}});
  }
  std::ranges::sort(log->partitions_, {}, [](const Partition &one) { return one.addresses.begin; });
  if (log->partitions_.size() * blockSize.bytes() > tuning.wavefrontShare.of(budget))
    return nullptr;
  log->memory_.reset(std::malloc(bytes));
  const uintptr_t start = addressOf(log->memory_.get());
  log->blocks_ = {alignUp(start, blockSize.bytes()), alignDown(start + bytes, blockSize.bytes())};
  log->firstUnused_ = log->blocks_.begin;
  return start != 0 && !log->blocks_.empty() ? std::move(log) : nullptr;
}

void StoreLog::add(const PendingStore &store) {
  Partition &partition = *std::ranges::upper_bound(
      partitions_, store.address, {}, [](const Partition &one) { return one.addresses.end; });
  if (partition.records.empty() || partition.records.back().size() + LongestRecord > blockBytes_)
    addBlock(partition);
  uintptr_t &end = partition.records.back().end;
  storeAs<Header>(end, (store.address - partition.addresses.begin) << SizeBits |
                           std::countr_zero(store.bytes));
  storeAs<uint64_t>(end + sizeof(Header), store.value);
  end += sizeof(Header) + store.bytes;
}

void StoreLog::addBlock(Partition &partition) {
  if (!partition.records.empty())
    release(partition.records.back(), 1);
  if (firstUnused_ == blocks_.end)
    replay();
  prefetch(blocks_.intersect({firstUnused_, firstUnused_ + 2 * blockBytes_}), PAGEHINT_WRITE);
  partition.records.push_back({firstUnused_, firstUnused_});
  firstUnused_ += blockBytes_;
}

void StoreLog::replay() {
  for (const Partition &partition : partitions_)
    if (!partition.records.empty())
      release(partition.records.back(), 1);
  for (Partition &partition : partitions_)
    if (!partition.records.empty()) {
      replay(partition);
      partition.records.clear();
    }
  firstUnused_ = blocks_.begin;
}

void StoreLog::replay(const Partition &partition) {
  prefetch(partition.addresses, PAGEHINT_WRITE);
  const std::vector<AddressRange> &blocks = partition.records;
  for (size_t index = 0, fetched = 0; index < blocks.size(); ++index) {
    for (; fetched < std::min(index + BlocksAhead, blocks.size()); ++fetched)
      prefetch(blocks[fetched], 0);
    for (uintptr_t record = blocks[index].begin; record < blocks[index].end;) {
      Header header = 0;
      PendingStore store{};
      std::memcpy(&header, pointerTo(record), sizeof header);
      std::memcpy(&store.value, pointerTo(record + sizeof header), sizeof store.value);
      store.address = partition.addresses.begin + (header >> SizeBits);
      store.bytes = size_t{1} << (header & ((1U << SizeBits) - 1));
      store.make();
      record += sizeof header + store.bytes;
    }
    release(blocks[index], 0);
  }
  release(partition.addresses, 1);
}

} // namespace pagehint
