#include "report/diagnosis.h"

#include "support/byte_size.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

double percentOf(uint64_t part, uint64_t whole) {
  return whole > 0 ? 100 * static_cast<double>(part) / static_cast<double>(whole) : 0;
}

} // namespace

Diagnosis Diagnosis::of(const RunEvidence &run) {
  constexpr double NoticeableStall = 0.15;
  constexpr double NoticeablePercent = 30;
  constexpr uint64_t FewPasses = 3;
  const uint64_t fetched = run.hintedBytes + run.predictedBytes + run.faultedBytes;
  const double faulted = percentOf(run.faultedBytes, fetched);
  const double refetched = percentOf(run.refetchedBytes, run.hintedBytes);
  if (!run.usesHints)
    return {"hints_off", "hints are turned off", "unset PAGEHINT_MODE"};
  // A library's threads spin while one of them waits, so the stall may look small.
  if (run.callsLeftWhole > 0)
    return {"blas_left_whole",
            fmt::format("{} of BLAS or LAPACK did not fit, and ran whole to keep the same bits",
                        run.callsLeftWhole == 1 ? "a call"
                                                : fmt::format("{} calls", run.callsLeftWhole)),
            "PAGEHINT_BLAS=fast, which rounds as another number of threads might"};
  if (run.stallSeconds < NoticeableStall * run.elapsedSeconds)
    return {"computing", "it seldom waits for the disk",
            "nothing, unless system time is high; more memory would save that"};
  if (2 * run.unpageableBytes > run.limitBytes && run.limitBytes > 0)
    return {"unpageable",
            fmt::format("{} cannot be paged, which leaves little of the limit to page through",
                        formatBytes(run.unpageableBytes)),
            "a higher limit, or see what is paged in docs/guarantees.md"};
  if (refetched > NoticeablePercent && run.hintedBytes > run.faultedBytes)
    return {
        "hints_lose",
        fmt::format("hints may be losing: {:.0f}% of what they fetch had only just been evicted",
                    refetched),
        "compare PAGEHINT_MODE=off; if that wins, put PAGEHINT_SKIP_LOOP on the top line"};
  if (faulted > NoticeablePercent)
    return {"unhinted",
            fmt::format("{:.0f}% of the data comes by page faults that nothing foresaw", faulted),
            run.hints == 0
                ? "recompile with pagehint-cc -O2 -g; or run with --trace, and pagehint report"
                : "compile with -g -Rpass-missed=pagehint 2> FILE, and run with --remarks FILE"};
  if (run.hints > 0 && run.scratchBytes > 0 && run.readBytes > FewPasses * run.scratchBytes)
    return {
        "floor_of_its_order",
        fmt::format("it is at the floor for the order of its loops, which read the data {} times",
                    run.readBytes / run.scratchBytes),
        "more memory or a faster disk; -Rpass-missed=pagehint-reorder says what keeps that order"};
  return {"floor", "it is at its floor: the disk is busy with what was foreseen",
          "only more memory or a faster disk; pagehint tune says how much memory"};
}

} // namespace pagehint
