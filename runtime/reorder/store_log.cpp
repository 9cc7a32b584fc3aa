#include "reorder/store_log.h"

#include "model/tuning.h"
#include "support/errno_guard.h"

namespace pagehint {
namespace {

/// Enough for every int of the arrays to be stored once, with room to spare.
constexpr size_t LogBytesPerByte = 3;
constexpr size_t BlocksAhead = 5;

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
                                           BlockSize blockSize, ScatterHost &host) {
  // Records overlap in the log, so that each value's low bytes must come first.
  if constexpr (std::endian::native != std::endian::little)
    return nullptr;
  constexpr size_t LargestPartition = size_t{1} << (8 * sizeof(Header) - SizeBits);
  const size_t room = tuning.wavefrontShare.of(budget);
  const size_t partitionBytes =
      std::clamp(std::bit_floor(room), blockSize.bytes(), LargestPartition);
  std::unique_ptr<StoreLog> log(new StoreLog(blockSize, std::countr_zero(partitionBytes), host));
  size_t bytes = 0;
  size_t partitions = 0;
  for (const AddressRange array : arrays) {
    const uintptr_t origin = alignDown(array.begin, blockSize.bytes());
    const size_t count = divideUp(array.end - origin, partitionBytes);
    log->arrays_.push_back({array, origin, std::vector<Partition>(count)});
    bytes += LogBytesPerByte * array.size();
    partitions += count;
  }
  if (partitions * blockSize.bytes() > room)
    return nullptr;
  log->blocks_ = host.borrowScratch(bytes);
  log->firstUnused_ = log->blocks_.begin;
  // Each replay goes through all the arrays, which a short log would not repay.
  return log->blocks_.size() >= std::max(bytes / 16, 2 * partitions * blockSize.bytes())
             ? std::move(log)
             : nullptr;
}

StoreLog::~StoreLog() {
  if (!blocks_.empty())
    host_.returnScratch(blocks_, replayed_);
}

bool StoreLog::add(PendingStore store) {
  Partition *partition = find(store).first;
  if (partition != nullptr && partition->room.size() < LongestRecord)
    addBlock(*partition);
  return addQuickly(store);
}

void StoreLog::addBlock(Partition &partition) {
  const ErrnoGuard errnoGuard;
  closeBlock(partition);
  if (firstUnused_ == blocks_.end)
    replay();
  host_.prefetch(blocks_.intersect({firstUnused_, firstUnused_ + BlocksAhead * blockBytes_}), true);
  partition.room = {firstUnused_, firstUnused_ + blockBytes_};
  partition.records.push_back(partition.room);
  firstUnused_ += blockBytes_;
}

void StoreLog::closeBlock(Partition &partition) {
  if (partition.room == AddressRange{})
    return;
  partition.records.back().end = std::exchange(partition.room, {}).begin;
  host_.release(partition.records.back(), true);
}

void StoreLog::replay() {
  for (Array &array : arrays_)
    for (Partition &partition : array.partitions)
      closeBlock(partition);
  for (Array &array : arrays_)
    for (size_t index = 0; index < array.partitions.size(); ++index) {
      const std::vector<AddressRange> blocks = std::exchange(array.partitions[index].records, {});
      if (blocks.empty())
        continue;
      const uintptr_t origin = array.origin + index * partitionBytes();
      const AddressRange part = array.addresses.intersect({origin, origin + partitionBytes()});
      host_.prefetch(part, true);
      replay(blocks, origin);
      host_.release(part, true);
    }
  firstUnused_ = blocks_.begin;
}

void StoreLog::replay(std::span<const AddressRange> blocks, uintptr_t origin) {
  size_t count = 0;
  for (size_t index = 0, fetched = 0; index < blocks.size(); ++index) {
    for (; fetched < std::min(index + BlocksAhead, blocks.size()); ++fetched)
      host_.prefetch(blocks[fetched], false);
    const AddressRange records = blocks[index];
    for (uintptr_t record = records.begin; record < records.end; ++count) {
      Header header = 0;
      PendingStore store{};
      std::memcpy(&header, pointerTo(record), sizeof header);
      std::memcpy(&store.value, pointerTo(record + sizeof header), sizeof store.value);
      store.address = origin + (header >> SizeBits);
      store.bytes = size_t{1} << (header & ((1U << SizeBits) - 1));
      store.make();
      record += sizeof header + store.bytes;
    }
    host_.release(records, false);
  }
  replayed_ += count;
}

} // namespace pagehint
