// The functions that the other parsers are made of.
#include "fuzz/fuzzer.h"
#include "support/text.h"

namespace pagehint {

void fuzz(std::string_view input) {
  require(trim(trim(input)) == trim(input));
  require(lowercase(input).size() == input.size());
  require(leadingNumber(input) == leadingNumber(trim(input)));

  size_t letters = 0;
  for (const std::string_view piece : split(input, ' ')) {
    require(!piece.empty() && piece.find(' ') == std::string_view::npos);
    letters += piece.size();
  }
  require(letters + std::ranges::count(input, ' ') == input.size());

  const std::string_view key = input.substr(0, input.find('\n'));
  const std::string_view lines = input.substr(key.size());
  require(!fieldValue(lines, key) || lines.find(key) != std::string_view::npos);
}

} // namespace pagehint
