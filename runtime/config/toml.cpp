#include "config/toml.h"

#include <fmt/core.h>

namespace pagehint {

Result<toml::table> parseToml(std::string_view text, const std::string &path) {
  toml::parse_result parsed = toml::parse(text);
  if (parsed)
    return std::move(parsed).table();
  return Error{fmt::format("{}:{}: {} (the file must be TOML in UTF-8, with sizes, paths, names "
                           "and patterns in quotes)",
                           path, parsed.error().source().begin.line, parsed.error().description())};
}

} // namespace pagehint
