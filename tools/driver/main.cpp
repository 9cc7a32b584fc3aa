// pagehint-cc and pagehint-c++: clang, with the plugin and the runtime added.
#include "driver/command_line.h"
#include "os/files.h"

#include <cerrno>
#include <filesystem>
#include <fmt/core.h>
#include <span>
#include <unistd.h>

using namespace pagehint;

int main(int count, char **values) try {
  const std::span given(values, count);
  const std::filesystem::path prefix =
      std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
  Result<Arguments> arguments =
      withPageHint({given.begin() + 1, given.end()}, prefix.string(), os::readFile);
  if (!arguments) {
    os::report(arguments.error().message);
    return EXIT_FAILURE;
  }

  std::string compiler = PAGEHINT_COMPILER;
  std::vector<char *> pointers{compiler.data()};
  for (std::string &argument : *arguments)
    pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  execv(compiler.c_str(), pointers.data());
  os::report(
      fmt::format("cannot run {}: {}; install clang 19", compiler, os::describeError(errno)));
  return EXIT_FAILURE;
} catch (const std::exception &error) {
  os::report(error.what());
  return EXIT_FAILURE;
}
