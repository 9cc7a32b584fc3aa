// The fields of a line of CSV, and the numbers in them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace pagehint {

using Fields = std::vector<std::string_view>;

/// A space comes last, since headings may hold one.
inline constexpr std::string_view FieldSeparators = ",;\t| ";

/// Where the line that `text` starts with ends. With a separator, a line break inside quotes is
/// part of its field.
size_t lineEnd(std::string_view text, std::optional<char> separator);

/// Without their padding and quotes. Empty fields at the end are dropped.
void splitFields(std::string_view line, char separator, Fields &fields);

bool isComment(std::string_view line);

/// In lower case, and without spaces and punctuation.
std::string lettersOf(std::string_view heading);

std::optional<uint64_t> wholeNumber(std::string_view text);

/// Whether the field was meant for a number, even if it is no valid one.
bool looksNumeric(std::string_view field);

} // namespace pagehint
