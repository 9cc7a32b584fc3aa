// The parts that every page has.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pagehint {

/// Makes any bytes safe as text or as an attribute's value.
std::string escapeHtml(std::string_view text);

std::string_view styleSheet();

/// All that comes before the first section. The title is plain text, and the note is HTML.
std::string headOf(std::string_view title, std::string_view note);

std::string sectionOf(std::string_view id, std::string_view title, std::string_view note,
                      std::string_view body);

/// Cells are HTML, and the first row is the headings.
std::string tableOf(const std::vector<std::vector<std::string>> &rows, size_t mostRows = 25);

} // namespace pagehint
