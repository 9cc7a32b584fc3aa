// Traces in plain text, with a page number on each line, and in CSV.
//
// The first row decides how all are read. It holds the headings, or the comment above it does, or
// there are none. Any row that then does not fit is an error.
#include "replay/trace_source.h"
#include "support/text.h"

#include <boost/token_functions.hpp>
#include <charconv>
#include <fmt/format.h>

namespace pagehint {
namespace {

constexpr size_t LongestLine = 64 * KiB;
constexpr std::string_view ByteOrderMark = "\xef\xbb\xbf";

/// A space comes last, since headings may hold one.
constexpr std::string_view FieldSeparators = ",;\t| ";

/// The first that a file has is taken, so "pages" is not where it is a count beside an address.
constexpr std::array PageHeadings{"page",  "pagenumber",     "pageno",      "pagenum", "pageid",
                                  "vpn",   "block",          "blocknumber", "address", "addr",
                                  "vaddr", "virtualaddress", "pages"};
constexpr std::array WriteHeadings{"write", "iswrite", "op", "operation", "rw", "access", "type"};
constexpr std::array<std::string_view, 6> WriteWords{"w", "write", "store", "1", "true", "yes"};

using Row = std::vector<std::string>;

class RowSplitter {
public:
  explicit RowSplitter(char separator)
      : tokenizer_("", {separator}, "\""), joinsSeparators_(separator == ' ') {}

  /// The fields lose their quotes and padding, and empty ones at the end are dropped.
  const Row &split(std::string_view line) {
    row_.clear();
    tokenizer_.reset();
    const char *next = line.begin();
    for (std::string field; tokenizer_(next, line.end(), field);)
      if (!joinsSeparators_ || !field.empty())
        row_.emplace_back(trim(field));
    while (!row_.empty() && row_.back().empty())
      row_.pop_back();
    return row_;
  }

private:
  boost::escaped_list_separator<char> tokenizer_;
  bool joinsSeparators_;
  Row row_;
};

/// The escapes show what a terminal would not, such as a no-break space.
std::string excerptOf(std::string_view text) { return fmt::format("{:?}", text.substr(0, 60)); }

/// In decimal, or with 0x.
std::optional<uint64_t> wholeNumber(std::string_view text) {
  const bool isHex = text.starts_with("0x") || text.starts_with("0X");
  uint64_t value = 0;
  const auto [end, error] =
      std::from_chars(text.begin() + (isHex ? 2 : 0), text.end(), value, isHex ? 16 : 10);
  return error == std::errc{} && end == text.end() ? std::optional(value) : std::nullopt;
}

/// In lower case, and without spaces and punctuation.
std::string lettersOf(std::string_view heading) {
  std::string letters = lowercase(heading);
  std::erase_if(letters, [](uint8_t letter) { return isalnum(letter) == 0; });
  return letters;
}

std::optional<size_t> columnOf(const Row &row, const auto &headings) {
  for (const std::string_view heading : headings)
    if (const auto found = std::ranges::find(row, heading, lettersOf); found != row.end())
      return found - row.begin();
  return std::nullopt;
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
    RowSplitter splitter;
    size_t page = 0;
    size_t columns = 1; ///< No row has more.
    bool holdsAddresses = false;
    size_t write = SIZE_MAX;
  };

  static bool holdsPage(Layout &layout, std::string_view line) {
    const Row &row = layout.splitter.split(line);
    return layout.page < row.size() && row.size() <= layout.columns &&
           wholeNumber(row[layout.page]);
  }

  std::optional<std::string_view> nextLine();
  bool chooseLayout(std::string_view firstRow);
  std::optional<Layout> layoutUnder(std::string_view headings, char separator) const;
  void readRow(Layout &layout, std::string_view line, std::vector<PageUse> &uses) const;
  [[noreturn]] void fail(std::string_view what) const;

  Input input_;
  TextFormat format_;
  std::optional<size_t> chosenColumn_;
  size_t lineNumber_ = 0;
  std::string lastComment_;
  std::optional<Layout> layout_;
};

TextTrace::TextTrace(Input input, TextFormat format)
    : input_(std::move(input)), format_(std::move(format)) {
  if (const uint64_t number = wholeNumber(format_.column).value_or(0); number > 0)
    chosenColumn_ = number - 1;
  if (input_.peek(ByteOrderMark.size()).starts_with(ByteOrderMark))
    input_.consume(ByteOrderMark.size());
}

bool TextTrace::read(std::vector<PageUse> &uses) {
  uses.clear();
  while (uses.size() < BatchSize) {
    const std::optional<std::string_view> line = nextLine();
    if (!line)
      break;
    const std::string_view text = trim(*line);
    if (text.starts_with('#')) {
      if (layout_ && holdsPage(*layout_, text))
        fail(excerptOf(text) + " may be a comment or a row; delete the line, or else its #");
      lastComment_ = trim(text.substr(1));
      continue;
    }
    if (text.find_first_not_of(FieldSeparators) == std::string_view::npos)
      continue;
    if (std::ranges::count(text, '"') % 2 != 0)
      fail("a quote is not closed on this line; keep each row on one line");
    const bool holdsHeadings = !layout_ && chooseLayout(*line);
    if (layout_ && !holdsHeadings)
      readRow(*layout_, *line, uses);
  }
  return !uses.empty();
}

std::optional<std::string_view> TextTrace::nextLine() {
  const std::string_view text = input_.peek(LongestLine + 2);
  if (text.empty()) {
    if (input_.wasCut())
      fail("the compressed data stops short");
    return std::nullopt;
  }
  ++lineNumber_;
  const auto endsLine = [](char letter) { return letter == '\n' || letter == '\r'; };
  const std::string_view line(text.begin(), std::ranges::find_if(text, endsLine));
  if (line.size() >= LongestLine || line.find('\0') != std::string_view::npos)
    fail("this is neither text in UTF-8 nor a trace that pagehint recorded");
  const size_t ending = text.substr(line.size()).starts_with("\r\n") ? 2 : 1;
  input_.consume(std::min(text.size(), line.size() + ending));
  return line;
}

/// Returns whether the row holds the headings.
bool TextTrace::chooseLayout(std::string_view firstRow) {
  const auto *divider = std::ranges::find_if(FieldSeparators, [&](char candidate) {
    return RowSplitter(candidate).split(firstRow).size() > 1;
  });
  const char separator = divider != FieldSeparators.end() ? *divider : ',';
  // A heading such as "page number" is one column.
  for (const char candidate : {separator == ' ' && !chosenColumn_ ? ',' : separator, separator})
    if ((layout_ = layoutUnder(firstRow, candidate)))
      return true;
  // NumPy makes a comment of the headings. Any other comment may have "page" among its words.
  const Row row = RowSplitter(separator).split(firstRow);
  layout_ = layoutUnder(lastComment_, separator);
  if (layout_ && layout_->columns == row.size())
    return false;

  if (chosenColumn_)
    layout_ = {RowSplitter(separator), *chosenColumn_, SIZE_MAX};
  else if (!format_.column.empty())
    fail(fmt::format("no column of {} is headed '{}'", excerptOf(firstRow), format_.column));
  else if (row.size() == 1 && wholeNumber(row.front()))
    layout_ = {RowSplitter(separator)};
  else
    fail(fmt::format("{} is neither a page number, such as 12 or 0x1f, nor headings with 'page' "
                     "among them; name the column with --column, or put # before a title",
                     excerptOf(firstRow)));
  return false;
}

std::optional<TextTrace::Layout> TextTrace::layoutUnder(std::string_view headings,
                                                        char separator) const {
  RowSplitter splitter(separator);
  const Row row = splitter.split(headings);
  std::optional<size_t> page;
  if (format_.column.empty())
    page = columnOf(row, PageHeadings);
  else if (!chosenColumn_)
    page = columnOf(row, std::array{lettersOf(format_.column)});
  else if (*chosenColumn_ < row.size() && isalpha(lettersOf(row[*chosenColumn_])[0]) != 0)
    page = chosenColumn_;
  if (!page)
    return std::nullopt;
  return Layout{splitter, *page, row.size(),
                lettersOf(row[*page]).find("addr") != std::string::npos,
                columnOf(row, WriteHeadings).value_or(SIZE_MAX)};
}

void TextTrace::readRow(Layout &layout, std::string_view line, std::vector<PageUse> &uses) const {
  const Row &row = layout.splitter.split(line);
  if (row.empty())
    return;
  if (row.size() > layout.columns)
    fail(fmt::format("{} has {} fields, and the first row has {}", excerptOf(line), row.size(),
                     layout.columns));
  if (layout.page >= row.size())
    fail(fmt::format("{} has nothing in column {}", excerptOf(line), layout.page + 1));
  const std::string &field = row[layout.page];
  const std::optional<uint64_t> number = wholeNumber(field);
  // An address that is padded with zeros is hexadecimal, whatever its digits.
  if (!number || (layout.holdsAddresses && field.starts_with("00")))
    fail(fmt::format("{} is not {}; write a whole number from 0, such as 12 or 0x1f, with no "
                     "point or separators",
                     excerptOf(field), layout.holdsAddresses ? "an address" : "a page number"));
  const bool writes =
      layout.write < row.size() && std::ranges::count(WriteWords, lowercase(row[layout.write])) > 0;
  uses.push_back({layout.holdsAddresses ? *number / format_.pageBytes : *number, 0, writes});
}

void TextTrace::fail(std::string_view what) const {
  throw std::runtime_error(fmt::format("{}:{}: {}", input_.name(), lineNumber_, what));
}

} // namespace

std::unique_ptr<TraceSource> openTextTrace(Input input, const TextFormat &format) {
  return std::make_unique<TextTrace>(std::move(input), format);
}

} // namespace pagehint
