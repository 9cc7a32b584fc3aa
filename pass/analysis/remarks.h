#pragma once

#include "analysis/reuse.h"

#include <set>

namespace pagehint {

/// Why a reference gets no hints.
enum class Omission : uint8_t {
  NotAffine,
  SmallObject,
  ShortSweep,
  UnknownTripCount,
  CannotCut,
  TimeStepLoop,
  TooManyStreams,
  UnsafeLookAhead,
  OptedOut,
};

/// The remarks on one function's hints. A line of the source gets each only once, however many
/// instructions the optimizer has made of it.
class HintRemarks {
public:
  HintRemarks(const Families &families, const Context &context)
      : families_(families), context_(context) {}

  void onStream(const References &members, const Stream &stream, const llvm::Loop &loop);
  void onReuse(const Reference &reference, const Reuse::Verdict &verdict, const llvm::Loop &loop);
  void onIndirect(const Indirect &indirect, const llvm::Loop &loop);
  void onCoverage(const Reference &reference);
  void onBulk(const Reference &reference, unsigned priority);
  void onOmission(const Reference &reference, Omission omission);

private:
  template <typename Builder>
  void emit(const Reference &reference, Builder build);
  void advise(const Reference &reference, const char *advice);

  const Families &families_;
  const Context &context_;
  std::set<std::pair<const llvm::DILocation *, std::string>> said_;
};

} // namespace pagehint
