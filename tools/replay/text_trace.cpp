// Traces in plain text, with a page number on each line, and in CSV.
#include "replay/trace_source.h"
#include "support/text.h"

#include <charconv>
#include <fmt/core.h>

namespace pagehint {
namespace {

using Fields = std::vector<std::string_view>;

constexpr size_t LongestLine = 64 * KiB;
constexpr size_t MostTitleLines = 16;
/// A space comes last, since headings may hold one.
constexpr std::string_view Separators = ",;\t| ";

constexpr std::array PageHeadings{"page",   "pages", "pagenumber", "pageno",     "pagenum",
                                  "pageid", "vpn",   "block",      "blocknumber"};
constexpr std::array AddressHeadings{"address", "addr"};
constexpr std::array WriteHeadings{"write", "iswrite", "op", "operation", "rw", "access", "type"};
constexpr std::array WriteWords{"w", "write", "store", "1", "true", "yes"};

std::string lettersOf(std::string_view heading) {
  std::string letters = lowercase(heading);
  std::erase_if(letters, [](char letter) { return isalnum(static_cast<uint8_t>(letter)) == 0; });
  return letters;
}

std::string_view withoutPadding(std::string_view field) {
  constexpr std::string_view NoBreakSpace = "\xc2\xa0";
  for (field = trim(field); field.starts_with(NoBreakSpace);)
    field = trim(field.substr(NoBreakSpace.size()));
  while (field.ends_with(NoBreakSpace))
    field = trim(field.substr(0, field.size() - NoBreakSpace.size()));
  return field;
}

/// A separator inside quotes is text. Empty fields at the end are dropped.
void splitFields(std::string_view line, char separator, Fields &fields) {
  fields.clear();
  bool isQuoted = false;
  for (size_t begin = 0, end = 0; end <= line.size(); ++end) {
    isQuoted ^= end < line.size() && line[end] == '"';
    if (end < line.size() && (isQuoted || line[end] != separator))
      continue;
    std::string_view field = withoutPadding(line.substr(begin, end - begin));
    if (field.size() >= 2 && field.starts_with('"') && field.ends_with('"'))
      field = withoutPadding(field.substr(1, field.size() - 2));
    if (separator != ' ' || !field.empty())
      fields.push_back(field);
    begin = end + 1;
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
  return first != std::string_view::npos && isdigit(static_cast<uint8_t>(field[first])) != 0;
}

class TextTrace final : public TraceSource {
public:
  TextTrace(Input input, TextFormat format);

  bool read(std::vector<PageUse> &uses) override;
  bool isRecorded() const override { return false; }
  size_t pageBytes() const override { return format_.pageBytes; }
  void locate(Arrival &arrival) override { arrival.offset = arrival.page * format_.pageBytes; }

private:
  struct Layout {
    char separator = ',';
    size_t page = 0;
    size_t columns = 1; ///< No row has more.
    bool holdsAddresses = false;
    std::optional<size_t> write;
    std::string heading;
  };

  std::optional<std::string_view> nextLine();
  void readBareNumbers(std::vector<PageUse> &uses);
  bool isHeading(std::string_view line);
  bool isTitle(std::string_view line);
  void readRow(std::string_view line, std::vector<PageUse> &uses);
  [[noreturn]] void fail(std::string_view what) const;

  Input input_;
  TextFormat format_;
  std::optional<size_t> chosenColumn_;
  size_t lineNumber_ = 0;
  bool hasLayout_ = false;
  Layout layout_;
  Fields fields_;
  size_t titleLines_ = 0;
  std::string firstTitle_;
};

TextTrace::TextTrace(Input input, TextFormat format)
    : input_(std::move(input)), format_(std::move(format)) {
  if (const uint64_t number = wholeNumber(format_.column).value_or(0); number > 0)
    chosenColumn_ = number - 1;
  const std::string_view head = input_.peek(3);
  if (head.starts_with("\xef\xbb\xbf")) {
    input_.consume(3);
  } else if (head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff")) {
    input_.consume(2);
    input_.narrow(head.front() == '\xfe');
  }
}

bool TextTrace::read(std::vector<PageUse> &uses) {
  uses.clear();
  while (uses.size() < BatchSize) {
    if (hasLayout_ && layout_.columns == 1 && !layout_.holdsAddresses)
      readBareNumbers(uses);
    const std::optional<std::string_view> line = nextLine();
    if (!line)
      break;
    // The first is how Excel is told a separator.
    if (line->find_first_not_of(",;\t| \"\x1a") == std::string_view::npos ||
        line->starts_with("sep=") || (!hasLayout_ && isHeading(*line)) || line->starts_with('#'))
      continue;
    if (hasLayout_ || !isTitle(*line))
      readRow(*line, uses);
  }
  if (!hasLayout_ && titleLines_ > 0)
    throw std::runtime_error(firstTitle_ + " is not a page number, and no line after it is one");
  return !uses.empty();
}

/// Nearly every line of a long trace is nothing but digits. This stops at the first that is not.
void TextTrace::readBareNumbers(std::vector<PageUse> &uses) {
  constexpr size_t MostDigits = 19;
  const std::string_view text = input_.peek(0);
  size_t start = 0;
  while (uses.size() < BatchSize) {
    size_t end = start;
    Page page = 0;
    for (; end < text.size() && text[end] >= '0' && text[end] <= '9'; ++end)
      page = page * 10 + (text[end] - '0');
    const size_t digits = end - start;
    end += end < text.size() && text[end] == '\r' ? 1 : 0;
    if (digits == 0 || digits > MostDigits || end == text.size() || text[end] != '\n')
      break;
    uses.push_back({page, 0, false});
    start = end + 1;
    ++lineNumber_;
  }
  input_.consume(start);
}

std::optional<std::string_view> TextTrace::nextLine() {
  const std::string_view text = input_.peek(LongestLine + 2);
  if (text.empty()) {
    if (input_.wasCut())
      fail("the compressed data stops short");
    return std::nullopt;
  }
  ++lineNumber_;
  // A line break inside quotes is text, unless they are never closed.
  const std::string_view most = text.substr(0, LongestLine);
  size_t end = 0;
  for (; end < most.size() && most[end] != '\n' && most[end] != '\r'; ++end)
    if (most[end] == '"' && !most.starts_with('#'))
      if (const size_t closing = most.find('"', end + 1);
          closing != std::string_view::npos && hasLayout_ && layout_.columns > 1)
        end = closing;
  if (end == LongestLine || most.substr(0, end).find('\0') != std::string_view::npos)
    fail("this is neither text nor a trace that pagehint recorded");
  input_.consume(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
  const std::string_view line = text.substr(0, end);
  const size_t first = std::min(line.find_first_not_of(' '), line.size());
  return line.substr(first);
}

bool TextTrace::isHeading(std::string_view line) {
  // NumPy makes a comment of the headings.
  const bool isComment = line.starts_with('#');
  for (const char separator : Separators) {
    splitFields(line.substr(isComment ? 1 : 0), separator, fields_);
    const auto columnOf = [&](const auto &headings) -> std::optional<size_t> {
      for (const std::string_view heading : headings)
        for (size_t index = 0; index < fields_.size(); ++index)
          if (lettersOf(fields_[index]) == heading)
            return index;
      return std::nullopt;
    };
    const std::optional<size_t> address = columnOf(AddressHeadings);
    std::optional<size_t> page = columnOf(PageHeadings) ? columnOf(PageHeadings) : address;
    if (!format_.column.empty())
      page = chosenColumn_ ? std::nullopt : columnOf(std::array{lettersOf(format_.column)});
    // Any sentence may have "page" among its words.
    if (!page || (separator == ' ' && fields_.size() > 1 &&
                  (isComment || !columnOf(WriteHeadings)) && format_.column.empty()))
      continue;
    layout_ = {separator,
               *page,
               fields_.size(),
               page == address,
               columnOf(WriteHeadings),
               std::string(fields_[*page])};
    return hasLayout_ = true;
  }
  return false;
}

/// Takes the layout from the line, if it is the first with data.
bool TextTrace::isTitle(std::string_view line) {
  const auto *separator = std::ranges::find_if(
      Separators, [&](char candidate) { return line.find(candidate) != std::string_view::npos; });
  layout_.separator = separator != Separators.end() ? *separator : ',';
  splitFields(line, layout_.separator, fields_);
  const size_t column = chosenColumn_.value_or(0);
  if (column >= fields_.size() || !looksNumeric(fields_[column])) {
    if (titleLines_++ == 0)
      firstTitle_ = fmt::format("{}:{}: '{:.60}'", input_.name(), lineNumber_, line);
    if (titleLines_ > MostTitleLines)
      throw std::runtime_error(firstTitle_ + " is not a page number, and no column is headed "
                                             "'page'; name one with --column");
    return true;
  }
  if (!format_.column.empty() && !chosenColumn_)
    fail(fmt::format("no column above this is headed '{}'", format_.column));
  if (fields_.size() > 1 && !chosenColumn_)
    fail(fmt::format("'{:.60}' has {} fields; give one page on each line, head their column "
                     "'page', or name it with --column",
                     line, fields_.size()));
  if (titleLines_ > 0)
    remarks.push_back(firstTitle_ + " is taken for a heading");
  layout_.page = column;
  layout_.columns = chosenColumn_ ? SIZE_MAX : 1;
  hasLayout_ = true;
  return false;
}

void TextTrace::readRow(std::string_view line, std::vector<PageUse> &uses) {
  splitFields(line, layout_.separator, fields_);
  const std::string_view field = layout_.page < fields_.size() ? fields_[layout_.page] : "";
  // Files that were joined repeat their headings.
  if (fields_.empty() || (!field.empty() && field == layout_.heading))
    return;
  const std::optional<uint64_t> number = wholeNumber(field);
  if (!number)
    fail(fmt::format("'{:.60}' is not a page number; write a whole number from 0, such as 12 or "
                     "0x1f, with no separators",
                     field.empty() ? line : field));
  if (fields_.size() > layout_.columns)
    fail(fmt::format("'{:.60}' has {} fields, where {} are expected", line, fields_.size(),
                     layout_.columns));
  const size_t writeColumn = layout_.write.value_or(SIZE_MAX);
  const bool write = writeColumn < fields_.size() &&
                     std::ranges::count(WriteWords, lowercase(fields_[writeColumn])) > 0;
  uses.push_back({number.value_or(0) / (layout_.holdsAddresses ? format_.pageBytes : 1), 0, write});
}

void TextTrace::fail(std::string_view what) const {
  throw std::runtime_error(fmt::format("{}:{}: {}", input_.name(), lineNumber_, what));
}

} // namespace

std::unique_ptr<TraceSource> openTextTrace(Input input, const TextFormat &format) {
  return std::make_unique<TextTrace>(std::move(input), format);
}

} // namespace pagehint
