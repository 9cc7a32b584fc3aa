// pagehint compile-policy: a policy's C file as a library, for variables and registries to name.
#include "pagehint/policy_files.h"
#include "pagehint/subcommands.h"

#include <CLI/CLI.hpp>
#include <filesystem>

namespace pagehint {

void addCompilePolicy(CLI::App &app) {
  struct Arguments {
    std::string source;
    std::string output;
  };
  const auto arguments = std::make_shared<Arguments>();
  CLI::App *command = app.add_subcommand(
      "compile-policy", "Compile a policy, for PAGEHINT_POLICY or a registry to name");
  command->add_option("source", arguments->source, "A C file against pagehint/policy.h")
      ->required();
  command->add_option("-o,--output", arguments->output, "The default ends in .so in place of .c")
      ->type_name("FILE");
  command->callback([arguments] {
    namespace fs = std::filesystem;
    const fs::path output = arguments->output.empty()
                                ? fs::path(arguments->source).replace_extension(".so")
                                : fs::path(arguments->output);
    if (std::error_code ignored; fs::equivalent(arguments->source, output, ignored))
      throw std::runtime_error("the output would replace the source; name another with --output");
    compilePolicy(arguments->source, output);
  });
}

} // namespace pagehint
