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

/// Visits the fields of a hint that its event has no other place for, in their stored order.
template <typename Event, typename Visit>
void forEachArgument(Event &event, auto &request, Visit visit) {
  [&](auto &...fields) {
    (visit(fields), ...);
  }(request.kind, event.thread, request.descending, request.priority, request.windowBlocks,
    request.stripBlocks, request.pieces.first, request.pieces.spacing, request.pieces.bytes,
    request.pieces.passed);
}

/// Turns the text of a hint's event back into its request.
void unpackRequest(TraceEvent &event) {
  Request request{.write = event.write, .tag = event.detail};
  std::string_view rest = event.text;
  bool isWhole = true;
  forEachArgument(event, request, [&]<typename Field>(Field &field) {
    uint64_t number = 0;
    isWhole &= takeNumber(rest, number);
    field = static_cast<Field>(number);
  });
  const uint64_t begin = request.descending ? event.page + 1 - event.amount : event.page;
  if (request.kind == Request::Kind::Pieces)
    request.pieces.count = event.amount;
  else
    request.blocks = {static_cast<Block>(begin), static_cast<Block>(begin + event.amount)};
  event.text.clear();
  event.request = isWhole ? std::optional(request) : std::nullopt;
}

} // namespace

void TraceCodec::encode(const TraceEvent &event, std::string &bytes) {
  std::string text = event.text.substr(0, LongestTraceText);
  if (event.request)
    forEachArgument(event, *event.request,
                    [&](auto field) { putNumber(static_cast<uint64_t>(field), text); });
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
  TraceEvent event{.kind = static_cast<TraceEvent::Kind>(kind / 2),
                   .write = kind % 2 == 1,
                   .page = page_ += unfoldSign(step),
                   .amount = amount,
                   .detail = detail,
                   .text = std::string(rest.substr(0, length)),
                   .microseconds = microseconds_ += elapsed};
  if (event.isHint())
    unpackRequest(event);
  return event;
}

} // namespace pagehint
