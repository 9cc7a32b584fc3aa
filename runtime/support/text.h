#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pagehint {

std::string_view trim(std::string_view text);
std::string lowercase(std::string_view text);

/// The non-empty pieces of `text`.
std::vector<std::string_view> split(std::string_view text, char separator);

/// Matches as the shell does, but in either case. A pattern with no slash is for the last part of
/// the path.
bool matchesPath(const std::string &pattern, const std::string &path);

/// The number that `text` starts with, after any blanks.
std::optional<uint64_t> leadingNumber(std::string_view text);

/// The number after `key` in lines of "key value" or "key: value", as /proc and cgroups write them.
std::optional<uint64_t> fieldValue(std::string_view lines, std::string_view key);

} // namespace pagehint
