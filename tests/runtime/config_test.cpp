#include "config/statistics.h"
#include "support/units.h"
#include "support/variables.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

namespace pagehint {
namespace {

TEST(Options, ScratchFolderFallsBackInOrder) {
  EXPECT_EQ(parseOptions(environmentOf({}))->scratchFolder, "/var/tmp");
  EXPECT_EQ(
      parseOptions(environmentOf({{"TMPDIR", "/a"}, {"PAGEHINT_SCRATCH_DIR", ""}}))->scratchFolder,
      "/a");
  EXPECT_EQ(parseOptions(environmentOf({{"TMPDIR", "/a"}, {"PAGEHINT_SCRATCH_DIR", "/b"}}))
                ->scratchFolder,
            "/b");
}

TEST(Options, ReadEveryMode) {
  EXPECT_EQ(parseOptions(environmentOf({}))->mode, Mode::Buffered);
  for (const Mode mode : {Mode::Off, Mode::Prefetch, Mode::Release, Mode::Buffered})
    EXPECT_EQ(parseOptions(environmentOf({{"PAGEHINT_MODE", nameOf(mode)}}))->mode, mode);
  EXPECT_EQ(parseOptions(environmentOf({{"PAGEHINT_MODE", " OFF "}}))->mode, Mode::Off);
}

TEST(Options, TheStatedDefaultIsWhatAnUnsetVariableGives) {
  const auto choicesIn = [](const Options &options) {
    return std::tuple(options.mode, options.discarding, options.reordering, options.cutting,
                      options.predicting, options.ioMethod, options.backend, options.stopping);
  };
  const Options unset = *parseOptions(environmentOf({}));
  for (const VariableDescription &variable : describeVariables())
    for (const std::string_view choice : variable.choices) {
      const Result<Options> set =
          parseOptions(environmentOf({{std::string(variable.name), std::string(choice)}}));
      ASSERT_TRUE(set) << variable.name << '=' << choice;
      EXPECT_EQ(choicesIn(*set) == choicesIn(unset), choice == variable.byDefault)
          << variable.name << '=' << choice;
    }
  EXPECT_FALSE(unset.memoryLimit || unset.memoryMinimum || unset.processes);
  EXPECT_EQ(unset.statisticsPath + unset.tracePath, "");
}

TEST(Options, NameTheWaysOfDiscardingInTheirOrder) {
  using enum Discarding;
  for (const auto &[name, value] : std::map<std::string, Discarding>{{"auto", Auto},
                                                                     {"on", On},
                                                                     {"lazy", Lazy},
                                                                     {"force", Force},
                                                                     {"off", Off},
                                                                     {"poison", Poison}})
    EXPECT_EQ(parseOptions(environmentOf({{"PAGEHINT_DISCARD", name}}))->discarding, value);
}

TEST(Options, AnErrorNamesTheVariableItsValueAndTheChoices) {
  const Result<Options> options = parseOptions(environmentOf({{"PAGEHINT_MODE", "fast"}}));
  ASSERT_FALSE(options);
  EXPECT_EQ(options.error().message,
            "PAGEHINT_MODE=\"fast\" is not known; choose one of off, prefetch, release, buffered");
}

TEST(Statistics, PathTakesTheProcessIdAndTheRank) {
  EXPECT_EQ(expandPath("s.%p.%r.100%%.%x%", 42, {.rank = 7}), "s.42.7.100%.%x%");
  EXPECT_EQ(expandPath("%r", 42, {}), "0");
}

TEST(Statistics, AreVersionedJsonWithEachCounterUnderItsName) {
  Statistics statistics;
  statistics.limitBytes = GiB;
  statistics.counters.add(Counter::PrefetchHints, 1);
  statistics.counters.add(Counter::BlocksEvicted, 2);
  statistics.counters.add(Counter::FilesMapped, 3);
  const auto json = nlohmann::json::parse(toJson(statistics));
  EXPECT_EQ(json.at("version"), 1);
  EXPECT_EQ(json.at("limit_bytes"), GiB);
  EXPECT_EQ(json.at("prefetch_hints"), 1);
  EXPECT_EQ(json.at("blocks_evicted"), 2);
  EXPECT_EQ(json.at("files_mapped"), 3);
}

} // namespace
} // namespace pagehint
