#pragma once

#include "memory/address_space.h"

namespace pagehint {

/// The program's large allocations: the C library's while they fit, and then paged mappings of
/// their own. It is not thread-safe.
class LargeHeap {
public:
  explicit LargeHeap(AddressSpace &space) : space_(space) {}

  void *allocate(size_t bytes, size_t alignment, bool zeroed);
  void *allocateIfItFits(size_t bytes, size_t alignment, bool zeroed);
  /// ButForLibc leaves it to the caller to give the pointer back to the C library.
  enum class Freed : uint8_t { Unknown, Wholly, ButForLibc };
  Freed deallocate(void *pointer);
  /// Null if the contents have to be copied to a new allocation.
  void *resize(void *pointer, size_t bytes);
  /// Null for an allocation that the C library made.
  std::optional<size_t> usableSize(void *pointer) const;

  /// How many allocations have mappings of their own.
  size_t mappedCount() const { return mappedCount_; }

private:
  struct Allocation {
    size_t bytes = 0;
    bool isLibcChunk = true;
  };

  void *adopt(void *pointer, size_t bytes);
  Result<void *> allocatePaged(size_t bytes, size_t alignment);
  void *resizeLibcChunk(void *pointer, size_t before, size_t bytes);
  void *growPaged(void *pointer, size_t before, size_t bytes);
  void *growWithFewAddresses(void *pointer, Allocation allocation, size_t bytes);
  void *record(uintptr_t address, uintptr_t end);

  AddressSpace &space_;
  std::map<uintptr_t, Allocation> allocations_;
  size_t mappedCount_ = 0;
  size_t colour_ = 0;
};

} // namespace pagehint
