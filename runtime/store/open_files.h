#pragma once

#include "model/region_table.h"
#include "os/write_back.h"

namespace pagehint {

/// The helper's own descriptors of the files that are mapped. It is only for a thread whose
/// descriptors the program cannot close.
class OpenFiles {
public:
  /// Gives each region its descriptors, and closes the files that none maps any more.
  void update(RegionTable &regions);

  /// Why some scratch could not be written, if so.
  std::optional<Error> lostWrites(Time now, bool isLast);
  /// All that the kernel holds of scratch, mapped or not, or 0.
  size_t cachedScratchBytes(Time now);

private:
  struct File {
    os::Descriptor forSteps;
    os::Descriptor direct; ///< Only on an overlay.
    std::unique_ptr<os::WriteWatch> watch;
  };

  using Files = std::map<std::pair<uint64_t, uint64_t>, File>;

  static File open(const FileIdentity &identity);

  Files files_; ///< By device and inode.
  size_t cachedScratchBytes_ = 0;
  Time nextCount_;
};

} // namespace pagehint
