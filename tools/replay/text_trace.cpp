// Traces in plain text, with a page number on each line, and in CSV.
#include "replay/fields.h"
#include "replay/trace_source.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

constexpr size_t LongestLine = 64 * KiB;
constexpr size_t MostTitleLines = 16;
constexpr size_t MostSafeDigits = 19;

/// The first that a file has is taken, so "pages" is not where it is a count beside an address.
constexpr std::array PageHeadings{"page",  "pagenumber",     "pageno",      "pagenum", "pageid",
                                  "vpn",   "block",          "blocknumber", "address", "addr",
                                  "vaddr", "virtualaddress", "pages"};
constexpr std::array WriteHeadings{"write", "iswrite", "op", "operation", "rw", "access", "type"};
constexpr std::array<std::string_view, 6> WriteWords{"w", "write", "store", "1", "true", "yes"};

bool meansWrite(std::string_view field) {
  const auto isSame = [](char letter, char lower) {
    return tolower(static_cast<uint8_t>(letter)) == lower;
  };
  return !field.empty() && std::ranges::any_of(WriteWords, [&](std::string_view word) {
    return std::ranges::equal(field, word, isSame);
  });
}

template <typename Headings>
std::optional<size_t> columnOf(const Fields &fields, const Headings &headings) {
  for (const std::string_view heading : headings)
    if (const auto found = std::ranges::find(fields, heading, lettersOf); found != fields.end())
      return found - fields.begin();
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
    char separator = ',';
    size_t page = 0;
    size_t columns = 1; ///< No row has more.
    bool holdsAddresses = false;
    std::optional<size_t> write;
    std::string heading;
  };

  std::optional<std::string_view> nextLine();
  void readPlainRows(std::vector<PageUse> &uses);
  bool isHeading(std::string_view line);
  bool nextLineFits(char separator, size_t columns);
  std::optional<Page> pageOf(std::string_view field) const;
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
    if (hasLayout_ && (layout_.columns == 1 || layout_.separator != ' '))
      readPlainRows(uses);
    const std::optional<std::string_view> line = nextLine();
    if (!line)
      break;
    // The first is how Excel is told a separator.
    if (line->find_first_not_of(",;\t| \"\x1a") == std::string_view::npos ||
        line->starts_with("sep=") || (!hasLayout_ && isHeading(*line)) || isComment(*line))
      continue;
    if (hasLayout_ || !isTitle(*line))
      readRow(*line, uses);
  }
  if (!hasLayout_ && titleLines_ > 0)
    throw std::runtime_error(
        firstTitle_ +
        " is not a page number, and no line after it is one; name a column with --column");
  return !uses.empty();
}

/// Nearly every line of a long trace needs no unquoting or trimming. This stops at the first that
/// does, or that is wrong.
void TextTrace::readPlainRows(std::vector<PageUse> &uses) {
  const std::string_view text = input_.peek(0);
  const size_t writeColumn = layout_.write.value_or(SIZE_MAX);
  size_t taken = 0;
  size_t column = 0;
  std::optional<Page> page;
  std::string_view write;
  for (size_t begin = 0, at = 0; at + 1 < text.size() && uses.size() < BatchSize; ++at) {
    uint64_t digits = 0;
    const size_t first = at;
    for (; at + 2 < text.size() && text[at] >= '0' && text[at] <= '9'; ++at)
      digits = digits * 10 + (text[at] - '0');
    const char letter = text[at];
    const bool endsLine = letter == '\n' || letter == '\r';
    if (!endsLine && letter != layout_.separator) {
      if (letter <= '#') // Blanks, quotes and comments.
        break;
      continue;
    }
    const std::string_view field = text.substr(begin, at - begin);
    if (column == layout_.page) {
      const bool isBare = first == begin && !field.empty() && field.size() <= MostSafeDigits &&
                          !layout_.holdsAddresses;
      page = isBare ? digits : pageOf(field);
    }
    write = column++ == writeColumn ? field : write;
    at += letter == '\r' && text[at + 1] == '\n' ? 1 : 0;
    begin = at + 1;
    if (!endsLine)
      continue;
    if (!page || std::exchange(column, 0) > layout_.columns)
      break;
    uses.push_back({*page, 0, meansWrite(std::exchange(write, {}))});
    page.reset();
    taken = begin;
    ++lineNumber_;
  }
  input_.consume(taken);
}

std::optional<Page> TextTrace::pageOf(std::string_view field) const {
  const std::optional<uint64_t> number = wholeNumber(field);
  if (!number || !layout_.holdsAddresses)
    return number;
  // An address that is padded with zeros is hexadecimal, whatever its digits.
  return field.starts_with("00") ? std::nullopt : std::optional(*number / format_.pageBytes);
}

std::optional<std::string_view> TextTrace::nextLine() {
  const std::string_view text = input_.peek(LongestLine + 2);
  if (text.empty()) {
    if (input_.wasCut())
      fail("the compressed data stops short");
    return std::nullopt;
  }
  ++lineNumber_;
  const std::string_view most = text.substr(0, LongestLine);
  const bool mayQuote = hasLayout_ && layout_.columns > 1 && !most.starts_with('#');
  const size_t end = lineEnd(most, mayQuote ? std::optional(layout_.separator) : std::nullopt);
  if (end == LongestLine || most.substr(0, end).find('\0') != std::string_view::npos)
    fail("this is neither text nor a trace that pagehint recorded");
  input_.consume(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
  const std::string_view line = text.substr(0, end);
  const size_t first = std::min(line.find_first_not_of(' '), line.size());
  return line.substr(first);
}

bool TextTrace::isHeading(std::string_view line) {
  // NumPy makes a comment of the headings.
  const bool isCommented = isComment(line);
  const std::string text(line.substr(isCommented ? 1 : 0));
  for (const char separator : FieldSeparators) {
    Fields fields;
    splitFields(text, separator, fields);
    std::optional<size_t> page = columnOf(fields, PageHeadings);
    if (chosenColumn_ && (page || columnOf(fields, WriteHeadings)))
      page = chosenColumn_;
    else if (!format_.column.empty())
      page = columnOf(fields, std::array{lettersOf(format_.column)});
    // Any title or comment may have "page" among its words.
    const bool isDoubtful = isCommented || (separator == ' ' && fields.size() > 1);
    if (!page || *page >= fields.size() || (isDoubtful && !nextLineFits(separator, fields.size())))
      continue;
    const std::string heading(fields[*page]);
    layout_ = {separator,
               *page,
               fields.size(),
               lettersOf(heading).find("addr") != std::string::npos,
               columnOf(fields, WriteHeadings),
               heading};
    return hasLayout_ = true;
  }
  return false;
}

bool TextTrace::nextLineFits(char separator, size_t columns) {
  const std::string_view text = input_.peek(0);
  splitFields(text.substr(0, lineEnd(text, std::nullopt)), separator, fields_);
  return columns > 1 && fields_.size() == columns && std::ranges::any_of(fields_, looksNumeric);
}

/// Takes the layout from the line, if it is the first with data.
bool TextTrace::isTitle(std::string_view line) {
  const auto *separator = std::ranges::find_if(FieldSeparators, [&](char candidate) {
    return line.find(candidate) != std::string_view::npos;
  });
  layout_.separator = separator != FieldSeparators.end() ? *separator : ',';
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
    remarks.push_back(firstTitle_ + (titleLines_ == 1
                                         ? " is taken for a heading"
                                         : fmt::format(" and {} more lines are taken for headings",
                                                       titleLines_ - 1)));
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
  const size_t writeColumn = layout_.write.value_or(SIZE_MAX);
  const std::optional<Page> page = pageOf(field);
  if (page && fields_.size() <= layout_.columns)
    uses.push_back({*page, 0, writeColumn < fields_.size() && meansWrite(fields_[writeColumn])});
  else if (page)
    fail(fmt::format("'{:.60}' has {} fields, where {} are expected", line, fields_.size(),
                     layout_.columns));
  else
    fail(fmt::format(
        "'{:.60}' is not {}; write a whole number from 0, such as 12 or 0x1f, with no separators",
        field.empty() ? line : field, layout_.holdsAddresses ? "an address" : "a page number"));
}

void TextTrace::fail(std::string_view what) const {
  throw std::runtime_error(fmt::format("{}:{}: {}", input_.name(), lineNumber_, what));
}

} // namespace

std::unique_ptr<TraceSource> openTextTrace(Input input, const TextFormat &format) {
  return std::make_unique<TextTrace>(std::move(input), format);
}

} // namespace pagehint
