// The driver's arguments, one on each line, and then the response files `a` and `b`.
#include "driver/command_line.h"
#include "fuzz/fuzzer.h"
#include "support/text.h"

#include <array>

namespace pagehint {

void fuzz(std::string_view input) {
  Sections sections(input);
  const std::string lines = sections.next().value_or("");
  const std::array files{sections.next(), sections.next()};
  const auto read = [&](const std::string &name) {
    return name == "a" || name == "b" ? files.at(name[0] - 'a') : std::nullopt;
  };
  const std::vector<std::string_view> words = split(lines, '\n');
  Arguments arguments(words.begin(), words.end());
  const auto isOwnLld = [](const std::string &program) { return program == "ld.lld"; };
  const Result<CompilerCall> call =
      withPageHint(arguments, {"/prefix", input.size() % 2 == 1, isOwnLld}, read);
  if (!call)
    return;
  // The user's arguments are passed on in their order, but for the driver's own.
  for (const char *own : {"-fpagehint-discard", "-fno-pagehint-discard", "-fpagehint-reorder",
                          "-fno-pagehint-reorder"})
    std::erase(arguments, own);
  size_t found = 0;
  for (const std::string &argument : call->arguments)
    found += found < arguments.size() && argument == arguments[found] ? 1 : 0;
  require(found == arguments.size());
}

} // namespace pagehint
