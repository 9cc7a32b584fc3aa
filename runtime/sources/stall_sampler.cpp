#include "sources/stall_sampler.h"

#include "os/process_usage.h"

#include <pagehint/pagehint.h>

namespace pagehint {

void StallSampler::step(Time now, Tag awaitedTag, bool mayLackHints) {
  if (now - lastSample_ < rest_)
    return;
  const Duration workedBefore = os::threadTime();
  sample(std::min(now - std::exchange(lastSample_, now), rest_ + tuning.measuringInterval),
         awaitedTag, mayLackHints);
  rest_ = std::max<Duration>(tuning.stallInterval,
                             (os::threadTime() - workedBefore) * tuning.stallRest);
  if (model_.thrashing.isDue(now))
    review(now);
}

void StallSampler::sample(Duration weight, Tag awaitedTag, bool mayLackHints) {
  const os::ProgramThreads::Activity activity = threads_.look();
  const size_t waiting = activity.waiting.size() + (awaitedTag != PAGEHINT_NO_TAG ? 1 : 0);
  if (waiting == 0)
    return;
  const Duration share = weight / (waiting + activity.running);
  stall_ += share * waiting;
  waitOfAllThreads_ += weight * waiting;
  if (!findsInstructions_)
    return;
  if (awaitedTag != PAGEHINT_NO_TAG)
    model_.costs.ofTag(awaitedTag).hintedStall += share;
  for (const std::string &thread : activity.waiting)
    if (const std::optional<uintptr_t> instruction = os::faultingInstructionOf(thread)) {
      Costs::OfCode &code = model_.costs.ofInstruction(*instruction);
      (mayLackHints ? code.unhintedStall : code.hintedStall) += share;
    }
}

void StallSampler::review(Time now) {
  for (const auto &[order, block] : model_.blocks.active())
    model_.noteUseForThrashing(block);
  const os::ProcessUsage usage = os::processUsage();
  model_.thrashing.review({.time = now,
                           .computing = usage.userTime,
                           .paging = usage.systemTime + waitOfAllThreads_,
                           .readBytes = usage.readBytes,
                           .foreseenBytes = model_.counters[Counter::BytesFetchedByHints] +
                                            model_.counters[Counter::BytesFetchedByPrediction]},
                          model_.costs, model_.budget.bytes);
}

} // namespace pagehint
