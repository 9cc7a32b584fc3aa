#include "model/tuning.h"

#include "support/byte_size.h"
#include "support/text.h"

#include <charconv>
#include <fmt/core.h>

namespace pagehint {
namespace {

/// Removes a number from 1 to a million from the front. Returns 0 if there is none.
unsigned takeNumber(std::string_view &text) {
  unsigned number = 0;
  const char *end = std::from_chars(text.begin(), text.end(), number).ptr;
  text = trim({end, text.end()});
  return number <= 1'000'000 ? number : 0;
}

// Each of these returns what the text should have been, or null if it is that.

const char *parseCount(std::string_view text, size_t &value) {
  value = takeNumber(text);
  return value > 0 && text.empty() ? nullptr : "a whole number from 1 to 1000000";
}

const char *parseBytes(std::string_view text, size_t &value) {
  value = static_cast<size_t>(std::min(pagehint::parseBytes(text).value_or(0), MostBytes));
  return std::has_single_bit(value) && value >= PageBytes && value <= GiB
             ? nullptr
             : "a power of two from 4K to 1G";
}

const char *parseTime(std::string_view text, Duration &value) {
  const unsigned number = takeNumber(text);
  for (const auto &[name, unit] :
       {std::pair<const char *, Duration>{"us", 1us}, {"ms", 1ms}, {"s", 1s}, {"min", 1min}})
    if (value = number * unit; text == name && number > 0 && value <= 24h)
      return nullptr;
  return "a time of up to a day, in us, ms, s or min";
}

const char *parseShare(std::string_view text, Share &value) {
  value = {takeNumber(text), 1};
  if (text.starts_with('/'))
    value.denominator = takeNumber(text = trim(text.substr(1)));
  return text.empty() && value.numerator > 0 && value.numerator <= value.denominator
             ? nullptr
             : "a fraction of 1 at most, such as 3/4";
}

const char *set(Tuning &values, const std::string &key, std::string_view text) {
#define TUNING(Unit, name, value, reason)                                                          \
  if (key == lowercase(#name))                                                                     \
    return parse##Unit(text, values.name);
#include "model/tuning.def"
#undef TUNING
  return "a name that `pagehint simulate --list-tuning` lists";
}

} // namespace

Result<Tuning> Tuning::parse(std::string_view text) {
  Tuning values;
  for (const std::string_view item : split(text, ',')) {
    const std::string_view name = item.substr(0, item.find('='));
    const std::string_view value = item.substr(std::min(name.size() + 1, item.size()));
    if (const char *wanted = set(values, lowercase(trim(name)), trim(value)))
      return Error{fmt::format("is wrong: '{}' needs {}", trim(item), wanted)};
  }
  return values;
}

} // namespace pagehint
