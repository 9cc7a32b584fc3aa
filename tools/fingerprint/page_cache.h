#pragma once

#include "fingerprint/subject.h"
#include "os/scratch_file.h"
#include "support/units.h"

namespace pagehint {

enum class Probing : uint8_t { Auto, Mincore, Timing };

/// The kernel's cache, through a file of this process's own. Failures are thrown.
class RealCache final : public Subject {
public:
  /// Single pages would take a slow disk many minutes.
  static constexpr size_t UnitBytes = 64 * KiB;

  RealCache(const std::string &folder, size_t bytes, Probing probing);

  void empty() override;
  void read(Page page) override;
  double residentShare(Pages pages) override;
  size_t pageCount() const override { return pageCount_; }

  const char *probeName() const { return slowestHit_ ? "timing" : "mincore"; }

private:
  int descriptor() const { return file_.identity().descriptor; }
  Duration timeToRead(Page page, size_t bytes);
  void fill();
  bool isMincoreRight();
  void calibrate();

  os::ScratchFile file_;
  size_t pageCount_;
  std::vector<uint64_t> buffer_;
  std::string statisticsPath_;
  size_t reads_ = 0;
  std::optional<Duration> slowestHit_; ///< Set if probes are timed.
};

} // namespace pagehint
