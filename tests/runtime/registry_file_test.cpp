#include "budget/budget.h"
#include "config/settings.h"
#include "os/files.h"

#include <filesystem>
#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

std::string mistakeIn(std::string_view text) {
  const auto entries = parseRegistry(text, "r.toml");
  return entries ? "none" : entries.error().message;
}

TEST(RegistryFile, ReadsOrdinaryVariants) {
  for (const std::string_view text : {"[programs.\"a.out\"]\nlimit = \"4G\"\n",
                                      "\xef\xbb\xbf[programs.a.out]\r\nlimit = '4 gb'\r\n",
                                      "VERSION = 1\n[Programs.'a.out']\n\tLimit=\" 4GiB \" # large",
                                      "programs = { 'a.out' = { limit = 4_294_967_296 } }"}) {
    const auto entries = parseRegistry(text, "r.toml");
    ASSERT_TRUE(entries && entries->size() == 1) << text;
    EXPECT_EQ(entries->front().programs, "a.out");
    EXPECT_EQ(MemoryLimit::parse(entries->front().values.at(MemoryLimitVariable).text)->bytes(0),
              4 * GiB);
  }
}

TEST(RegistryFile, AMistakeNamesFileLineAndKey) {
  EXPECT_THAT(mistakeIn("[programs.a]\n\nlimt = '1G'"),
              StartsWith("r.toml:3: key 'limt': there is no such"));
  EXPECT_THAT(mistakeIn("[programs.a]\nlimit = '1Q'"),
              StartsWith("r.toml:2: key 'limit': \"1Q\" is not a size"));
  EXPECT_THAT(mistakeIn("[programs.a]\npolicy = 'best'"),
              StartsWith("r.toml:2: key 'policy': \"best\" names no"));
  EXPECT_THAT(mistakeIn("[programs.a]\nscratch = 'tmp'"),
              StartsWith("r.toml:2: key 'scratch': \"tmp\" must"));
  EXPECT_THAT(mistakeIn("[programs.a]\nminimum = true"), StartsWith("r.toml:2: key 'minimum'"));
  EXPECT_THAT(mistakeIn("[programs.a]\nlimit = '1G'\nLIMIT = '2G'"), HasSubstr("given twice"));
  EXPECT_THAT(mistakeIn("[programs.a]\r\nlimit = 4 gb\r\n"),
              testing::AllOf(StartsWith("r.toml:2: "), HasSubstr("in quotes")));
  EXPECT_THAT(mistakeIn("[programs.a]\nlimit = '4\u00a0GB'"), HasSubstr("4\\xa0GB"));
  EXPECT_THAT(mistakeIn("policy = 'lru'"), StartsWith("r.toml:1: key 'policy': settings belong"));
  EXPECT_THAT(mistakeIn("[.a]"), StartsWith("r.toml:1: "));
  EXPECT_THAT(mistakeIn("[programs.m\u00e9t\u00e9o]"), StartsWith("r.toml:1: "));
  EXPECT_THAT(mistakeIn("version = 2e22"), StartsWith("r.toml:1: key 'version'"));
  EXPECT_THAT(mistakeIn("new = 1\nversion = 2"), StartsWith("r.toml:2: key 'version'"));
  EXPECT_THAT(mistakeIn(std::string_view("\xff\xfe[\0", 4)), HasSubstr("UTF-8"));
}

class Registries : public testing::Test {
protected:
  ~Registries() override {
    std::filesystem::remove(system);
    std::filesystem::remove(user);
  }

  Settings settingsOf(const std::string &program) {
    variables[RegistryVariable] = system + ":" + user;
    return {[&](const char *name) { return variables[name].c_str(); }, {program}};
  }

  const std::string system = PAGEHINT_TEST_FOLDER "/system.toml";
  const std::string user = PAGEHINT_TEST_FOLDER "/user.toml";
  std::map<std::string, std::string> variables;
};

TEST_F(Registries, VariablesOverrideTheUserWhoOverridesTheSystem) {
  os::writeFile(system, "[programs.solver]\npolicy = 'mru'\nlimit = '1G'\nminimum = '64M'\n"
                        "[programs.'*']\npolicy = 'lru'\nscratch = '/all'\n");
  os::writeFile(user, "[programs.'sol*']\nlimit = '2G'\nminimum = '32M'\n");
  variables = {{MemoryMinimumVariable, "16M"}, {"TMPDIR", "/tmp"}};
  Settings settings = settingsOf("/opt/Solver");
  ASSERT_THAT(settings.readRegistries().mistakes, testing::IsEmpty());
  EXPECT_EQ(settings.options()->policy, "mru");
  EXPECT_EQ(settings.options()->scratchFolder, "/all");
  EXPECT_EQ(settings.values().at(MemoryLimitVariable).origin, user + ":2");
  EXPECT_EQ(settings.values().at(MemoryMinimumVariable).text, "16M");

  Settings other = settingsOf("other");
  other.readRegistries();
  EXPECT_EQ(other.options()->policy, "lru");
  EXPECT_FALSE(other.options()->memoryLimit);
}

TEST_F(Registries, AMistakeIsToldOnceAndChangesNothing) {
  os::writeFile(system, "[programs.a]\npolicy = 'mru'");
  os::writeFile(user, "");
  Settings settings = settingsOf("a");
  EXPECT_TRUE(settings.readRegistries().hasChanged);
  EXPECT_FALSE(settings.readRegistries().hasChanged);
  os::writeFile(system, "[programs.a]\npolicy = 'mur'");
  EXPECT_EQ(settings.readRegistries().mistakes.size(), 1);
  EXPECT_EQ(settings.readRegistries().mistakes.size(), 0);
  EXPECT_EQ(settings.options()->policy, "mru");
  os::writeFile(system, "[programs.a]\npolicy = '2q'");
  EXPECT_TRUE(settings.readRegistries().hasChanged);
  EXPECT_EQ(settings.options()->policy, "2q");
}

TEST(GuaranteedMinimum, NeverExceedsTheLimit) {
  const Budget crowded{.limitBytes = GiB, .capacityBytes = 100 * MiB};
  EXPECT_EQ(crowded.alone(512 * MiB).capacityBytes, capacityUnder(512 * MiB));
  EXPECT_EQ(crowded.alone(4 * GiB).capacityBytes, capacityUnder(GiB));
}

} // namespace
} // namespace pagehint
