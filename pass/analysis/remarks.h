#pragma once

#include "analysis/reuse.h"

namespace pagehint {

/// Why a reference gets no hints.
enum class Refusal : uint8_t {
  NotAffine,
  SmallObject,
  ShortSweep,
  UnknownTripCount,
  FlexibleRounding,
  CannotDuplicate,
  TimeStepLoop,
  TooManyStreams,
  UnsafeLookAhead,
  OptedOut,
};

void remarkOnStream(const Reference &reference, const Stream &stream, size_t references,
                    const llvm::Loop &loop, const Context &context);
void remarkOnReuse(const Reference &reference, const Reuse::Verdict &verdict,
                   const llvm::Loop &loop, const Context &context);
void remarkOnIndirect(const Reference &reference, const Indirect &indirect, const llvm::Loop &loop,
                      const Context &context);
void remarkOnCoverage(const Reference &reference, const Context &context);
void remarkOnBulk(const Reference &reference, unsigned priority, const Context &context);
void remarkOnRefusal(const Reference &reference, Refusal refusal, const Context &context);

} // namespace pagehint
