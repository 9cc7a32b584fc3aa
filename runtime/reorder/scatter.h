#pragma once

#include "reorder/store_log.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

/// One run of a loop that scatters. It decides from the first stores whether to log the rest.
class Scatter : public pagehint_scatter {
public:
  Scatter(std::vector<AddressRange> arrays, size_t budget, BlockSize blockSize, ScatterHost &host);

  /// Whether a loop could gain, as far as that is known before it starts.
  static bool mayGain(const std::vector<AddressRange> &arrays, size_t iterations, size_t budget);

  bool storeQuickly(PendingStore store) { return log_ != nullptr && log_->addQuickly(store); }
  void store(uintptr_t address, uint64_t value, size_t size);
  void access(AddressRange bytes);
  /// Makes the stores that wait. Later ones are made at once.
  void stop();

private:
  void sample(const PendingStore &store);
  size_t countDistinct(size_t unitBytes) const;

  ScatterHost &host_;
  std::vector<AddressRange> arrays_;
  size_t budget_;
  BlockSize blockSize_;
  size_t sampleSize_;
  std::vector<PendingStore> sample_;
  std::unique_ptr<StoreLog> log_;
};

} // namespace pagehint
