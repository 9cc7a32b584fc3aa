#include "entry/thread_records.h"

#include "memory/libc_allocator.h"
#include "memory/placement.h"

#include <array>
#include <atomic>

namespace pagehint::thread_records {
namespace {

struct Record {
  std::array<size_t, 2> header;
  std::array<std::byte, UsableBytes> contents;
};

alignas(std::max_align_t) constinit std::array<Record, 64> records{};
std::atomic<size_t> recordCount = 0;

} // namespace

void *allocate(size_t bytes) {
  const size_t index = bytes <= UsableBytes ? recordCount++ : SIZE_MAX;
  if (index >= records.size())
    return nullptr;
  setChunkBytes(records[index].contents.data(), LargeBytes);
  return records[index].contents.data();
}

bool owns(const void *pointer) {
  return addressOf(pointer) - addressOf(records.data()) < sizeof records;
}

} // namespace pagehint::thread_records
