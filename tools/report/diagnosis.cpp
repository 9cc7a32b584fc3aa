#include "report/diagnosis.h"

#include "support/byte_size.h"
#include "support/units.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

double percentOf(uint64_t part, uint64_t whole) {
  return whole > 0 ? 100 * static_cast<double>(part) / static_cast<double>(whole) : 0;
}

/// An estimate gets two digits of mebibytes.
uint64_t roundedUp(uint64_t bytes) {
  const uint64_t mebibytes = bytes / MiB;
  uint64_t step = 1;
  while (mebibytes >= 100 * step)
    step *= 10;
  return (mebibytes / step + 1) * step * MiB;
}

/// Anyone can follow this, with the source or without.
std::string moreMemory(const RunEvidence &run) {
  const uint64_t all = roundedUp((run.scratchBytes + run.unpageableBytes) * 9 / 8);
  return all > run.limitBytes && run.scratchBytes > 0
             ? fmt::format("more memory: {} holds it all, and pagehint tune finds the least that "
                           "will do",
                           formatBytes(all))
             : "more memory: pagehint tune finds the least that will do";
}

std::string recompilingOrMoreMemory(const RunEvidence &run) {
  const bool canRecompile = run.hasSource && !run.isRecompiled;
  return (canRecompile ? "recompile with pagehint-cc -O2 -g; or " : "") + moreMemory(run);
}

/// The program seldom sleeps, but paging can also cost it the processor.
Diagnosis withoutStall(const RunEvidence &run) {
  constexpr double NoticeableSystemTime = 0.3;
  if (run.systemSeconds < NoticeableSystemTime * run.elapsedSeconds)
    return {"computing", "it seldom waits for the disk", "nothing: paging costs it little"};
  return {"kernel_time",
          fmt::format("it seldom waits for the disk, but the kernel works for {:.1f} s{}",
                      run.systemSeconds, run.hasLargeFolios ? "" : ", on one small page at a time"),
          (run.hasLargeFolios
               ? ""
               : "PAGEHINT_SCRATCH_DIR where pagehint doctor finds large folios; or ") +
              moreMemory(run)};
}

} // namespace

ThrashingEvidence ThrashingEvidence::with(const ThrashingEvidence &other) const {
  return {std::max(seconds, other.seconds), other.limitBytes, missingBytes + other.missingBytes};
}

/// A job that thrashes is slow to show all that it uses, and the runtime leaves a part of any limit
/// free. So a third is added.
uint64_t ThrashingEvidence::neededBytes() const {
  return roundedUp((limitBytes + missingBytes) * 4 / 3);
}

std::string ThrashingEvidence::verdict(std::string_view data) const {
  return fmt::format("has been thrashing for {:.0f} s, mostly on {}; a limit of about {}, in place "
                     "of {}, would end that",
                     seconds, data, formatBytes(neededBytes()), formatBytes(limitBytes));
}

Diagnosis Diagnosis::of(const RunEvidence &run) {
  constexpr double NoticeableThrashing = 0.25;
  constexpr double NoticeableStall = 0.15;
  constexpr double NoticeablePercent = 30;
  constexpr uint64_t FewPasses = 3;
  const uint64_t fetched = run.hintedBytes + run.predictedBytes + run.faultedBytes;
  const double faulted = percentOf(run.faultedBytes, fetched);
  const double refetched = percentOf(run.refetchedBytes, run.hintedBytes);
  if (run.ranOutOfMemory)
    return {"out_of_memory", "memory that cannot be paged outgrew the limit",
            "a higher limit; docs/guarantees.md says what is paged"};
  if (!run.usesHints)
    return {"hints_off", "hints are turned off", "unset PAGEHINT_MODE"};
  // A library's threads spin while one of them waits, so the stall may look small.
  if (run.callsLeftWhole > 0)
    return {"blas_left_whole",
            fmt::format("{} of BLAS or LAPACK did not fit, and ran whole to keep the same bits",
                        run.callsLeftWhole == 1 ? "a call"
                                                : fmt::format("{} calls", run.callsLeftWhole)),
            "PAGEHINT_BLAS=fast, which rounds as another number of threads might"};
  if (run.thrashing && run.thrashing->seconds > NoticeableThrashing * run.elapsedSeconds)
    return {"thrashing",
            fmt::format("it thrashed for {:.0f} s, mostly on {}", run.thrashing->seconds,
                        run.thrashedData),
            fmt::format("a limit of about {}, which holds the data that it used meanwhile",
                        formatBytes(run.thrashing->neededBytes()))};
  if (run.stallSeconds < NoticeableStall * run.elapsedSeconds)
    return withoutStall(run);
  if (2 * run.unpageableBytes > run.limitBytes && run.limitBytes > 0)
    return {"unpageable",
            fmt::format("{} cannot be paged, which leaves little of the limit to page through",
                        formatBytes(run.unpageableBytes)),
            moreMemory(run)};
  if (run.isRecompiled && refetched > NoticeablePercent && run.hintedBytes > run.faultedBytes)
    return {
        "hints_lose",
        fmt::format("hints may be losing: {:.0f}% of what they fetch had only just been evicted",
                    refetched),
        "compare PAGEHINT_MODE=off; if that wins, put PAGEHINT_SKIP_LOOP on the top line"};
  if (faulted > NoticeablePercent)
    return {"unhinted",
            fmt::format("{:.0f}% of the data comes by page faults that nothing foresaw", faulted),
            run.isRecompiled
                ? "compile with -g -Rpass-missed=pagehint 2> FILE, and run with --remarks FILE"
                : recompilingOrMoreMemory(run)};
  if (run.isRecompiled && run.scratchBytes > 0 && run.readBytes > FewPasses * run.scratchBytes)
    return {
        "floor_of_its_order",
        fmt::format("it is at the floor for the order of its loops, which read the data {} times",
                    run.readBytes / run.scratchBytes),
        "more memory or a faster disk; -Rpass-missed=pagehint-reorder says what keeps that order"};
  return {"floor", "it is at its floor: the disk is busy with what was foreseen",
          "a faster disk; or " + recompilingOrMoreMemory(run)};
}

} // namespace pagehint
