// pagehint-cc, pagehint-c++ and pagehint-fortran: the compiler, with the plugin and the runtime
// added.
#include "driver/command_line.h"
#include "os/files.h"
#include "process/execute.h"
#include "process/installation.h"

#include <cerrno>
#include <filesystem>
#include <fmt/core.h>
#include <span>

using namespace pagehint;

namespace {

/// The compiler looks for a linker in its own folder, and then in PATH.
bool isOwnLld(const std::string &program) {
  const char *path = std::getenv("PATH");
  const std::string folders = PAGEHINT_LLVM_PROGRAMS ":" + std::string(path != nullptr ? path : "");
  std::error_code ignored;
  const auto isOwn = [&](const std::filesystem::path &found) {
    return std::filesystem::equivalent(found, llvmProgram("ld.lld"), ignored);
  };
  if (program.find('/') != std::string::npos)
    return isOwn(program);
  for (const std::filesystem::path folder : split(folders, ':'))
    if (std::filesystem::exists(folder / program, ignored))
      return isOwn(folder / program);
  return false;
}

} // namespace

int main(int count, char **values) try {
  const std::span given(values, count);
  const std::string compiler = llvmProgram(PAGEHINT_COMPILER);
  const Installation installation{installationPrefix().string(),
                                  std::string_view(PAGEHINT_COMPILER).starts_with("flang"),
                                  isOwnLld};
  // Reading a pipe would leave the compiler nothing.
  const auto readIfRegular = [](const std::string &path) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(path, ignored) ? os::readFile(path) : std::nullopt;
  };
  Result<CompilerCall> call =
      withPageHint({given.begin() + 1, given.end()}, installation, readIfRegular);
  if (!call) {
    os::report(call.error().message);
    return EXIT_FAILURE;
  }
  if (call->compilesUnoptimized)
    os::report("no hints are inserted at -O0; compile with -O1 or above");
  if (!call->linkerNotice.empty())
    os::report(call->linkerNotice);

  call->arguments.insert(call->arguments.begin(), compiler);
  execute(call->arguments);
  os::report(fmt::format("cannot run {}: {}; install it from LLVM " PAGEHINT_LLVM_MAJOR, compiler,
                         os::describeError(errno)));
  return EXIT_FAILURE;
} catch (const std::exception &error) {
  os::report(error.what());
  return EXIT_FAILURE;
}
