#include "support/text.h"

#include <algorithm>
#include <charconv>
#include <fnmatch.h>

namespace pagehint {

std::string_view trim(std::string_view text) {
  constexpr std::string_view Blanks = " \t\r\n";
  const size_t first = text.find_first_not_of(Blanks);
  if (first == std::string_view::npos)
    return {};
  return text.substr(first, text.find_last_not_of(Blanks) - first + 1);
}

std::string lowercase(std::string_view text) {
  // Not tolower: the host program may have set any locale.
  std::string result(text);
  for (char &letter : result)
    if (letter >= 'A' && letter <= 'Z')
      letter = static_cast<char>(letter - 'A' + 'a');
  return result;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  while (!text.empty()) {
    const size_t length = std::min(text.find(separator), text.size());
    if (length > 0)
      pieces.push_back(text.substr(0, length));
    text.remove_prefix(std::min(length + 1, text.size()));
  }
  return pieces;
}

bool matchesPath(const std::string &pattern, const std::string &path) {
  const size_t start = pattern.find('/') == std::string::npos ? path.rfind('/') + 1 : 0;
  return fnmatch(pattern.c_str(), &path[start], FNM_CASEFOLD) == 0;
}

std::optional<uint64_t> leadingNumber(std::string_view text) {
  text = trim(text);
  uint64_t value = 0;
  if (std::from_chars(text.begin(), text.end(), value).ec != std::errc{})
    return std::nullopt;
  return value;
}

std::optional<uint64_t> fieldValue(std::string_view lines, std::string_view key) {
  for (const std::string_view line : split(lines, '\n'))
    if (line.starts_with(key) && line.find_first_of(": ") == key.size())
      return leadingNumber(line.substr(key.size() + 1));
  return std::nullopt;
}

} // namespace pagehint
