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

int main(int count, char **values) try {
  const std::span given(values, count);
  const std::string compiler = llvmProgram(PAGEHINT_COMPILER);
  const Installation installation{installationPrefix().string(),
                                  std::string_view(PAGEHINT_COMPILER).starts_with("flang")};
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

  call->arguments.insert(call->arguments.begin(), compiler);
  execute(call->arguments);
  os::report(fmt::format("cannot run {}: {}; install it from LLVM " PAGEHINT_LLVM_MAJOR, compiler,
                         os::describeError(errno)));
  return EXIT_FAILURE;
} catch (const std::exception &error) {
  os::report(error.what());
  return EXIT_FAILURE;
}
