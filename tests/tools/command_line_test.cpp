#include "driver/command_line.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::StartsWith;

constexpr const char *LoadPass = "--load-pass-plugin=/opt/p/lib/PageHint.so";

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

/// `lld` has the names under which this LLVM's lld is found.
CompilerCall callWith(const Arguments &arguments, bool isFortran = false,
                      const Arguments &lld = {"ld.lld", "/llvm/bin/ld.lld"}) {
  const auto isOwnLld = [&](const std::string &name) { return std::ranges::count(lld, name) > 0; };
  const auto read = [](const std::string &) { return std::optional<std::string>("-flto a.o"); };
  return *withPageHint(arguments, {"/opt/p", isFortran, isOwnLld}, read);
}

/// Checks that the user's choice of a linker stands, and that the pass is loaded so many times.
void expectSameLinker(const Arguments &given, const CompilerCall &call, int loads) {
  SCOPED_TRACE(testing::PrintToString(given));
  const auto isChoice = testing::Matches(StartsWith("-fuse-ld"));
  EXPECT_EQ(std::ranges::count_if(call.arguments, isChoice),
            std::ranges::count_if(given, isChoice));
  EXPECT_THAT(call.arguments, Contains(HasSubstr("load-pass-plugin")).Times(loads));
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
  EXPECT_THAT(result.error().message, HasSubstr("link dynamically"));
}

TEST(Driver, RefusesToEmbedBitcode) {
  EXPECT_TRUE(rewrite({"-fembed-bitcode", "-fembed-bitcode=off", "-c", "a.c"}));
  const Result<CompilerCall> result = rewrite({"-fembed-bitcode", "-c", "a.c"});
  ASSERT_FALSE(result);
  EXPECT_THAT(result.error().message, HasSubstr("-fembed-bitcode is not supported"));
}

TEST(Driver, RefusesTheDataFlowSanitizer) {
  const Result<CompilerCall> result = rewrite({"-fsanitize=dataflow", "a.c"});
  ASSERT_FALSE(result);
  EXPECT_THAT(result.error().message, HasSubstr("-fsanitize=dataflow is not supported"));
}

TEST(Driver, LinksWithLldAndThePassUnderLto) {
  for (const bool isFortran : {false, true})
    for (const Arguments &arguments : std::vector<Arguments>{{"-flto", "a.o"},
                                                             {"a.o", "-flto=thin", "-shared"},
                                                             {"-flto=full", "a.c"},
                                                             {"-fno-lto", "-flto=auto", "a.o"},
                                                             {"-flto", "-r", "a.o"},
                                                             {"-flto", "-fuse-ld=", "a.o"},
                                                             {"@options"}}) {
      SCOPED_TRACE(testing::PrintToString(arguments));
      const CompilerCall call = callWith(arguments, isFortran);
      EXPECT_THAT(call.arguments, Contains("-fuse-ld=lld").Times(1));
      EXPECT_THAT(call.arguments,
                  Contains((isFortran ? "-Wl," : "") + std::string(LoadPass)).Times(1));
      EXPECT_EQ(call.linkerNotice, "");
    }
}

TEST(Driver, FindsLldUnderItsVersionedName) {
  EXPECT_THAT(callWith({"-flto", "a.o"}, false, {"ld.lld-" PAGEHINT_LLVM_MAJOR}).arguments,
              Contains("-fuse-ld=lld-" PAGEHINT_LLVM_MAJOR));
}

TEST(Driver, LeavesTheLinkerAloneWithoutLto) {
  for (const Arguments &arguments : std::vector<Arguments>{{"a.o"},
                                                           {"-flto", "-fno-lto", "a.o"},
                                                           {"-flto-jobs=2", "a.o"},
                                                           {"-flto", "-c", "a.c"},
                                                           {"-flto", "-fuse-ld=gold", "-c", "a.c"},
                                                           {"-flto", "-v"},
                                                           {"-fuse-ld=gold", "a.o"},
                                                           {"-fuse-ld=lld-14", "a.o"}}) {
    expectSameLinker(arguments, callWith(arguments), 0);
    EXPECT_EQ(callWith(arguments).linkerNotice, "");
  }
}

TEST(Driver, GivesThePassOnceToAnLldThatTheUserNames) {
  for (const Arguments &arguments :
       std::vector<Arguments>{{"-fuse-ld=lld", "a.o"},
                              {"-fuse-ld=gold", "-fuse-ld=lld", "-flto", "a.o"},
                              {"-fuse-ld=/llvm/bin/ld.lld", "a.o"},
                              {"--ld-path=/llvm/bin/ld.lld", "-fuse-ld=gold", "a.o"},
                              {"-fuse-ld=lld", "-Wl,--load-pass-plugin=lib/PageHint.so", "a.o"}}) {
    expectSameLinker(arguments, callWith(arguments), 1);
    EXPECT_EQ(callWith(arguments).linkerNotice, "");
  }
}

TEST(Driver, SaysThatAnotherLinkerGivesNoHintsUnderLto) {
  for (const auto &[option, linker] :
       std::map<std::string, std::string>{{"-fuse-ld=bfd", "ld.bfd"},
                                          {"-fuse-ld=mold", "ld.mold"},
                                          {"-fuse-ld=lld-14", "ld.lld-14"},
                                          {"--ld-path=/old/ld.lld", "/old/ld.lld"}}) {
    const Arguments arguments{"-flto", "-fuse-ld=lld", option, "a.o"};
    const CompilerCall call = callWith(arguments);
    expectSameLinker(arguments, call, 0);
    EXPECT_THAT(call.linkerNotice, HasSubstr("uses " + linker + "; name no linker"));
    EXPECT_THAT(call.arguments, Contains("-lpagehint"));
  }
}

TEST(Driver, SaysThatLldIsMissingUnderLto) {
  for (const Arguments &arguments :
       std::vector<Arguments>{{"-flto", "a.o"}, {"-flto", "-fuse-ld=lld", "a.o"}}) {
    const CompilerCall call = callWith(arguments, false, {});
    expectSameLinker(arguments, call, 0);
    EXPECT_THAT(call.linkerNotice, HasSubstr("not installed"));
  }
}

TEST(Driver, IgnoresTheLinkersPathAsFlangDoes) {
  EXPECT_THAT(callWith({"-flto", "--ld-path=/llvm/bin/ld.lld", "a.o"}, true).arguments,
              Contains("-fuse-ld=lld"));
}

} // namespace
} // namespace pagehint
