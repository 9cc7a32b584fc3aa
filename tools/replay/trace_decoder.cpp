#include "replay/trace_decoder.h"

#include <array>
#include <utility>

namespace pagehint {
namespace {

bool takeNumber(std::string_view &bytes, uint64_t &value) {
  value = 0;
  for (int shift = 0; shift < 64 && !bytes.empty(); shift += 7) {
    const auto byte = static_cast<uint8_t>(bytes.front());
    bytes.remove_prefix(1);
    value |= (byte % MoreBytesFlag) << shift;
    if (byte < MoreBytesFlag)
      return true;
  }
  return false;
}

uint64_t unfoldSign(uint64_t folded) { return folded >> 1 ^ -(folded & 1); }

/// Turns the text of a hint's event back into its request.
void unpackRequest(TraceEvent &event) {
  Request request{.write = event.write, .tag = event.detail};
  std::string_view rest = event.text;
  bool isWhole = true;
  forEachHintField(event.thread, request, [&]<typename Field>(Field &field) {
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

std::optional<TraceEvent> TraceDecoder::decode(std::string_view &bytes) {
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
