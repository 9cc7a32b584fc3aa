#pragma once

#include "analysis/plan.h"
#include "analysis/references.h"

namespace pagehint {

/// Why a reference gets no hints.
enum class Refusal : uint8_t {
  NotAffine,
  SmallObject,
  ShortSweep,
  UnknownTripCount,
  ReorderableSum,
  CannotDuplicate,
  TimeStepLoop,
  TooManyStreams,
};

void remarkOnStream(const Reference &reference, const Stream &stream, size_t references,
                    const llvm::Loop &loop, const Context &context);
void remarkOnBulk(const Reference &reference, unsigned priority, const Context &context);
void remarkOnRefusal(const Reference &reference, Refusal refusal, const Context &context);

} // namespace pagehint
