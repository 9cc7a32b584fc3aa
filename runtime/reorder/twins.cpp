#include "reorder/twins.h"

#include "support/interval.h"
#include "support/units.h"

#include <cstring>
#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

template <typename Value>
Value valueAt(uintptr_t address) {
  Value value;
  std::memcpy(&value, pointerTo(address), sizeof value);
  return value;
}

/// Reads no further than the code matches, since the function may end there.
bool skip(uintptr_t &code, std::initializer_list<uint8_t> instruction) {
  uintptr_t next = code;
  for (const uint8_t byte : instruction)
    if (valueAt<uint8_t>(next++) != byte)
      return false;
  code = next;
  return true;
}

/// A call to another library goes to a stub, which on x86-64 is "endbr64; bnd jmp *slot(%rip)", or
/// the end of that. The slot says which definition the loader has chosen.
uintptr_t pastStub(uintptr_t function) {
  uintptr_t code = function;
  skip(code, {0xf3, 0x0f, 0x1e, 0xfa});
  skip(code, {0xf2});
  return skip(code, {0xff, 0x25}) ? valueAt<uintptr_t>(code + 4 + valueAt<int32_t>(code))
                                  : function;
}

} // namespace

const void *entryOf(const void *function) {
  return function != nullptr ? pointerTo(pastStub(addressOf(function))) : nullptr;
}

const void *twinOf(const void *function) {
  const uintptr_t entry = addressOf(function);
  // The page before a function may not be mapped, and no prefix reaches into it.
  if (entry % PageBytes < sizeof(pagehint_prefix))
    return nullptr;
  const auto prefix = valueAt<pagehint_prefix>(entry - sizeof(pagehint_prefix));
  return prefix.mark == PAGEHINT_PREFIX_MARK ? pointerTo(entry + prefix.twin) : nullptr;
}

} // namespace pagehint
