#include "replay/fields.h"

#include "support/text.h"

#include <algorithm>
#include <charconv>

namespace pagehint {
namespace {

std::string_view withoutPadding(std::string_view field) {
  constexpr std::string_view NoBreakSpace = "\xc2\xa0";
  for (field = trim(field); field.starts_with(NoBreakSpace);)
    field = trim(field.substr(NoBreakSpace.size()));
  while (field.ends_with(NoBreakSpace))
    field = trim(field.substr(0, field.size() - NoBreakSpace.size()));
  return field;
}

/// Two quotes stand for one. A quote that is never closed is only a character.
size_t closingQuote(std::string_view text, size_t opening) {
  size_t at = text.find('"', opening + 1);
  while (at != std::string_view::npos && text.substr(at).starts_with("\"\""))
    at = text.find('"', at + 2);
  return at != std::string_view::npos ? at : opening;
}

} // namespace

std::string lettersOf(std::string_view heading) {
  std::string letters = lowercase(heading);
  std::erase_if(letters, [](char letter) { return isalnum(static_cast<uint8_t>(letter)) == 0; });
  return letters;
}

size_t lineEnd(std::string_view text, std::optional<char> separator) {
  size_t end = 0;
  for (bool startsField = true; end < text.size() && text[end] != '\n' && text[end] != '\r';
       ++end) {
    if (separator && startsField && text[end] == '"')
      end = closingQuote(text, end);
    startsField = text[end] == separator || (startsField && text[end] == ' ');
  }
  return end;
}

void splitFields(std::string_view line, char separator, Fields &fields) {
  fields.clear();
  for (size_t begin = 0, end = 0; begin <= line.size(); begin = end + 1) {
    const size_t first = separator == ' ' ? begin : line.find_first_not_of(' ', begin);
    const bool isQuoted = first < line.size() && line[first] == '"';
    end = std::min(line.find(separator, isQuoted ? closingQuote(line, first) : begin), line.size());
    std::string_view field = withoutPadding(line.substr(begin, end - begin));
    if (field.size() >= 2 && field.starts_with('"') && field.ends_with('"'))
      field = withoutPadding(field.substr(1, field.size() - 2));
    if (separator != ' ' || !field.empty())
      fields.push_back(field);
  }
  while (!fields.empty() && fields.back().empty())
    fields.pop_back();
}

/// Spreadsheets write 12 as 12.0. They also write 12000 as 12.000, so that is refused.
std::optional<uint64_t> wholeNumber(std::string_view text) {
  if (text.starts_with('+'))
    text.remove_prefix(1);
  const bool isHex = text.starts_with("0x") || text.starts_with("0X");
  uint64_t value = 0;
  const auto [end, error] =
      std::from_chars(text.begin() + (isHex ? 2 : 0), text.end(), value, isHex ? 16 : 10);
  const std::string_view rest(end, text.end());
  const bool isWhole =
      rest.empty() || rest == ".0" || rest == ".00" || rest == ",0" || rest == ",00";
  return error == std::errc{} && isWhole ? std::optional(value) : std::nullopt;
}

bool looksNumeric(std::string_view field) {
  const size_t first = field.find_first_not_of("+-.");
  return first != std::string_view::npos &&
         (isdigit(static_cast<uint8_t>(field[first])) != 0 ||
          field.find_first_not_of("0123456789abcdefABCDEF") == std::string_view::npos);
}

/// A row may start with a spreadsheet's error, such as #N/A or #REF!.
bool isComment(std::string_view line) {
  const std::string_view first = line.substr(0, line.find_first_of(FieldSeparators));
  const bool isError =
      first == "#N/A" || ((first.ends_with('!') || first.ends_with('?')) &&
                          std::ranges::none_of(first, [](char letter) { return letter >= 'a'; }));
  return line.starts_with('#') && !isError;
}

} // namespace pagehint
