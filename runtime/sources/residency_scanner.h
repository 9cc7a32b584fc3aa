#pragma once

#include "model/model.h"
#include "model/store.h"

namespace pagehint {

/// Goes round the regions a slice at a time, and reports the blocks that came or went without the
/// engine: by the program's faults, or the kernel's reclaim.
class ResidencyScanner {
public:
  ResidencyScanner(Model &model, Store &store, Observer &observer)
      : model_(model), store_(store), observer_(observer) {}

  /// Looks at a slice of some region for the first time. Returns false if there is none left.
  bool scanNew();
  void scanNext();
  /// Looks at every page of a range now.
  void scan(AddressRange range, bool predatesProgram = false);
  void scanScratch();
  void scan(Block block) { scan(model_.blockSize.addresses(block)); }

private:
  void scanSlice(AddressRange slice, bool predatesProgram);

  Model &model_;
  Store &store_;
  Observer &observer_;
  uintptr_t cursor_ = 0;
};

} // namespace pagehint
