#include "report/diagnosis.h"

#include "support/units.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

Diagnosis diagnoseAfter(void (*change)(RunEvidence &)) {
  RunEvidence run{.elapsedSeconds = 10,
                  .stallSeconds = 5,
                  .limitBytes = 100 * MiB,
                  .hintedBytes = 600 * MiB,
                  .readBytes = 300 * MiB,
                  .scratchBytes = 300 * MiB,
                  .isRecompiled = true};
  change(run);
  return Diagnosis::of(run);
}

std::string diagnosisAfter(void (*change)(RunEvidence &)) { return diagnoseAfter(change).name; }

TEST(Diagnosis, NamesTheOneThingThatStandsOut) {
  EXPECT_EQ(diagnosisAfter([](RunEvidence &) {}), "floor");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.readBytes *= 9; }), "floor_of_its_order");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.stallSeconds = 1; }), "computing");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.unpageableBytes = 60 * MiB; }), "unpageable");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.refetchedBytes = 300 * MiB; }), "hints_lose");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.faultedBytes = 600 * MiB; }), "unhinted");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.callsLeftWhole = 1; }), "blas_left_whole");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.usesHints = false; }), "hints_off");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.ranOutOfMemory = true; }), "out_of_memory");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.thrashing = {.seconds = 8}; }), "thrashing");
  EXPECT_EQ(diagnosisAfter([](RunEvidence &run) { run.thrashing = {.seconds = 1}; }), "floor");
}

TEST(Diagnosis, GivesNoCompilerFlagsToThoseWithoutTheSource) {
  using testing::HasSubstr;
  RunEvidence run{.elapsedSeconds = 10,
                  .stallSeconds = 5,
                  .limitBytes = 100 * MiB,
                  .hintedBytes = 100 * MiB,
                  .readBytes = 3000 * MiB,
                  .scratchBytes = 300 * MiB};
  for (const uint64_t faulted : {0, 3000})
    for (const uint64_t refetched : {0, 100}) {
      run.faultedBytes = faulted * MiB;
      run.refetchedBytes = refetched * MiB;
      EXPECT_THAT(Diagnosis::of(run).remedy,
                  AllOf(HasSubstr("more memory: 340 MiB holds it all"), Not(HasSubstr("compile")),
                        Not(HasSubstr("-Rpass"))));
    }
  run.hasSource = true;
  EXPECT_THAT(Diagnosis::of(run).remedy, HasSubstr("recompile with pagehint-cc"));
}

TEST(Diagnosis, CountsTheKernelsWorkAsACost) {
  const Diagnosis diagnosis = diagnoseAfter([](RunEvidence &run) {
    run.stallSeconds = 1;
    run.systemSeconds = 6;
    run.hasLargeFolios = false;
  });
  EXPECT_STREQ(diagnosis.name, "kernel_time");
  EXPECT_THAT(diagnosis.remedy, testing::HasSubstr("PAGEHINT_SCRATCH_DIR"));
}

} // namespace
} // namespace pagehint
