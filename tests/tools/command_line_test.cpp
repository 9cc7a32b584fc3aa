#include "driver/command_line.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::Contains;

Result<CompilerCall> rewrite(const Arguments &arguments) {
  return withPageHint(arguments, {"/opt/p"}, [](const std::string &path) {
    const std::map<std::string, std::string> files{
        {"compile", "-O2\n\"-c\" a.c"}, {"link", "a.o\r\nb.o"}, {"loop", "@loop"}};
    return files.contains(path) ? std::optional(files.at(path)) : std::nullopt;
  });
}

bool linksRuntime(const Arguments &arguments) {
  return std::ranges::count(rewrite(arguments)->arguments, "-lpagehint") == 1;
}

TEST(Driver, PassesEveryArgumentThroughInOrder) {
  const Arguments given{"-O2", "-DNAME=\"a b\"", "", "a.c", "-o", "a", "-lm"};
  const Arguments result = rewrite(given)->arguments;
  EXPECT_FALSE(std::ranges::search(result, given).empty());
  EXPECT_THAT(result, Contains("-fpass-plugin=/opt/p/lib/PageHint.so"));
}

TEST(Driver, TheLastDiscardFlagWinsAndNoneReachesTheCompiler) {
  const Arguments off = rewrite({"-fpagehint-discard", "a.c", "-fno-pagehint-discard"})->arguments;
  EXPECT_THAT(off, Contains("-pagehint-discard=false"));
  EXPECT_THAT(off, Contains(testing::EndsWith("pagehint-discard")).Times(0));
  EXPECT_EQ(rewrite({"-fno-pagehint-discard", "a.c", "-fpagehint-discard"})->arguments,
            rewrite({"a.c"})->arguments);
}

TEST(Driver, TurnsOffEachFeatureByItself) {
  const Arguments off = rewrite({"a.c", "-fno-pagehint-reorder"})->arguments;
  EXPECT_THAT(off, Contains("-pagehint-reorder=false"));
  EXPECT_THAT(off, Contains("-pagehint-discard=false").Times(0));
}

TEST(Driver, AddsTheRuntimeWhereClangWouldLink) {
  for (const Arguments &arguments : std::vector<Arguments>{{"a.c"},
                                                           {"-shared", "a.o", "-o", "a.so"},
                                                           {"-x", "c", "-"},
                                                           {"-xc", "a.h"},
                                                           {"@link"},
                                                           {"-MD", "a.c"},
                                                           {"a.o", "-Xlinker", "-E"},
                                                           {"-lmain"}})
    EXPECT_TRUE(linksRuntime(arguments)) << testing::PrintToString(arguments);
}

TEST(Driver, AddsItNowhereElse) {
  for (const Arguments &arguments : std::vector<Arguments>{{},
                                                           {"-v"},
                                                           {"-c", "a.c"},
                                                           {"-E", "a.c"},
                                                           {"-r", "a.o"},
                                                           {"-v", "-I", "folder"},
                                                           {"a.h", "-o", "a.pch"},
                                                           {"-x", "c++-header", "a.inc"},
                                                           {"a.c", "-o"},
                                                           {"@compile"},
                                                           {"@loop", "-S"}})
    EXPECT_FALSE(linksRuntime(arguments)) << testing::PrintToString(arguments);
}

TEST(Driver, DoesNotFollowAResponseFileIntoItself) {
  int reads = 0;
  const auto read = [&](const std::string &) {
    ++reads;
    return std::optional<std::string>("@self @self -c");
  };
  EXPECT_TRUE(withPageHint({"@self", "@self"}, {"/opt/p"}, read));
  EXPECT_EQ(reads, 2);
}

TEST(Driver, AddsNothingAfterTheEndOfOptions) {
  EXPECT_TRUE(linksRuntime({"--", "a.c"}));
  EXPECT_EQ(rewrite({"--", "a.c"})->arguments.back(), "a.c");
}

TEST(Driver, NoticesCodeThatIsCompiledWithoutOptimization) {
  for (const Arguments &arguments : std::vector<Arguments>{{"a.c"}, {"-O2", "-O0", "-c", "a.F90"}})
    EXPECT_TRUE(rewrite(arguments)->compilesUnoptimized) << testing::PrintToString(arguments);
  for (const Arguments &arguments :
       std::vector<Arguments>{{"a.o"}, {"-O0", "-Os", "a.c"}, {"-E", "a.c"}, {"a.S"}, {"@compile"}})
    EXPECT_FALSE(rewrite(arguments)->compilesUnoptimized) << testing::PrintToString(arguments);
}

TEST(Driver, RefusesToLinkStatically) {
  EXPECT_TRUE(rewrite({"-static", "-c", "a.c"}));
  const Result<CompilerCall> result = rewrite({"-static", "a.c"});
  ASSERT_FALSE(result);
  EXPECT_THAT(result.error().message, testing::HasSubstr("link dynamically"));
}

} // namespace
} // namespace pagehint
