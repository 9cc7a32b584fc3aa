#pragma once

#include "model/model.h"
#include "os/page_map.h"

namespace pagehint {

/// Stands in for the ResidencyScanner on files whose residency the kernel hides. It reports what
/// the shadow cache holds, after correcting that from the page tables if those can be read.
class HiddenFileScanner {
public:
  HiddenFileScanner(Model &model, Observer &observer) : model_(model), observer_(observer) {}

  /// `mayOpenFiles` says that the program cannot close this thread's descriptors.
  void scanNext(bool mayOpenFiles);

private:
  Model &model_;
  Observer &observer_;
  std::optional<os::PageMap> pageMap_;
  uintptr_t cursor_ = 0;
};

} // namespace pagehint
