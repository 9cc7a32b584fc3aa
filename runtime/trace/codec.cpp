#include "trace/codec.h"

#include <array>
#include <utility>

namespace pagehint {
namespace {

constexpr uint64_t MoreBytes = 0x80;

void putNumber(uint64_t value, std::string &bytes) {
  for (; value >= MoreBytes; value /= MoreBytes)
    bytes += static_cast<char>(value | MoreBytes);
  bytes += static_cast<char>(value);
}

bool takeNumber(std::string_view &bytes, uint64_t &value) {
  value = 0;
  for (int shift = 0; shift < 64 && !bytes.empty(); shift += 7) {
    const auto byte = static_cast<uint8_t>(bytes.front());
    bytes.remove_prefix(1);
    value |= (byte % MoreBytes) << shift;
    if (byte < MoreBytes)
      return true;
  }
  return false;
}

/// Small differences of either sign become small numbers.
uint64_t foldSign(uint64_t difference) { return difference << 1 ^ -(difference >> 63); }
uint64_t unfoldSign(uint64_t folded) { return folded >> 1 ^ -(folded & 1); }

} // namespace

void TraceCodec::encode(const TraceEvent &event, std::string &bytes) {
  const std::string_view text = std::string_view(event.text).substr(0, LongestTraceText);
  for (const uint64_t number :
       {static_cast<uint64_t>(event.kind) * 2 + (event.write ? 1 : 0),
        event.microseconds - std::exchange(microseconds_, event.microseconds),
        foldSign(event.page - std::exchange(page_, event.page)), event.amount, event.detail,
        text.size()})
    putNumber(number, bytes);
  bytes += text;
}

std::optional<TraceEvent> TraceCodec::decode(std::string_view &bytes) {
  std::string_view rest = bytes;
  std::array<uint64_t, 6> numbers{};
  for (uint64_t &number : numbers)
    if (!takeNumber(rest, number))
      return std::nullopt;
  const auto [kind, elapsed, step, amount, detail, length] = numbers;
  if (kind / 2 > UINT8_MAX || length > std::min(rest.size(), LongestTraceText))
    return std::nullopt;
  bytes = rest.substr(length);
  return TraceEvent{.kind = static_cast<TraceEvent::Kind>(kind / 2),
                    .write = kind % 2 == 1,
                    .page = page_ += unfoldSign(step),
                    .amount = amount,
                    .detail = detail,
                    .text = std::string(rest.substr(0, length)),
                    .microseconds = microseconds_ += elapsed};
}

} // namespace pagehint
