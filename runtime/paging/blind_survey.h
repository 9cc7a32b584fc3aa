#pragma once

#include "os/page_map.h"
#include "scheduling/scheduler.h"

namespace pagehint {

/// The survey of files that mincore cannot see. It tells the scheduler what the mirror holds, after
/// correcting that from the page tables if those can be read.
class BlindSurvey {
public:
  BlindSurvey(BlockSize blockSize, Scheduler &scheduler)
      : blockSize_(blockSize), scheduler_(scheduler) {}

  /// `mayOpenFiles` says that the program cannot close this thread's descriptors.
  void step(bool mayOpenFiles);

private:
  void correctMirror(AddressRange slice, os::PageMap &pageMap);

  BlockSize blockSize_;
  Scheduler &scheduler_;
  std::optional<os::PageMap> pageMap_;
  uintptr_t cursor_ = 0;
};

} // namespace pagehint
