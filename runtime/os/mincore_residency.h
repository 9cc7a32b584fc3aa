#pragma once

#include "support/residency.h"

namespace pagehint::os {

/// Residency on a stock kernel.
class MincoreResidency final : public Residency {
public:
  const char *name() const override { return "mincore"; }
  bool read(AddressRange range, PageBitmap &resident) override;

private:
  std::vector<unsigned char> flags_;
};

} // namespace pagehint::os
