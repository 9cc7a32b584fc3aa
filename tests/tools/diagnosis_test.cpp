#include "report/diagnosis.h"

#include "support/units.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

std::string diagnosisAfter(void (*change)(RunEvidence &)) {
  RunEvidence run{.elapsedSeconds = 10,
                  .stallSeconds = 5,
                  .limitBytes = 100 * MiB,
                  .hints = 1000,
                  .hintedBytes = 600 * MiB,
                  .readBytes = 300 * MiB,
                  .scratchBytes = 300 * MiB};
  change(run);
  return Diagnosis::of(run).name;
}

TEST(Diagnosis, NamesTheOneThingThatStandsOut) {
  EXPECT_EQ(diagnosisAfter([](RunEvidence &) {}), "floor");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.readBytes *= 9; }), "floor_of_its_order");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.stallSeconds = 1; }), "computing");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.unpageableBytes = 60 * MiB; }), "unpageable");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.refetchedBytes = 300 * MiB; }), "hints_lose");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.faultedBytes = 600 * MiB; }), "unhinted");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.callsLeftWhole = 1; }), "blas_left_whole");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.usesHints = false; }), "hints_off");
}

} // namespace
} // namespace pagehint
