// Works out what compiled code tells the runtime. Like strips.cpp, it uses no library.
#include <alloca.h>
#include <pagehint/hint_abi.h>

namespace {

size_t arithmetic(uint32_t code, size_t left, size_t right) {
  switch (code) {
  case PAGEHINT_OPERATION_ADD:
    return left + right;
  case PAGEHINT_OPERATION_SUBTRACT:
    return left - right;
  case PAGEHINT_OPERATION_MULTIPLY:
    return left * right;
  case PAGEHINT_OPERATION_DIVIDE:
    return left / right;
  case PAGEHINT_OPERATION_AND:
    return left & right;
  case PAGEHINT_OPERATION_OR:
    return left | right;
  case PAGEHINT_OPERATION_XOR:
    return left ^ right;
  default:
    return left < right ? 1 : 0;
  }
}

} // namespace

void pagehint_evaluate(const pagehint_operation *operations, size_t count, size_t *words) {
  // This may run in a signal handler, or inside the program's own allocator.
  auto *results = static_cast<size_t *>(alloca(count * sizeof(size_t)));
  for (size_t index = 0; index < count; ++index) {
    const auto [code, left, right] = operations[index];
    if (code == PAGEHINT_OPERATION_INPUT)
      results[index] = words[left];
    else if (code == PAGEHINT_OPERATION_CONSTANT)
      results[index] = left | size_t{right} << 32;
    else if (code == PAGEHINT_OPERATION_OUTPUT)
      words[left] = results[right];
    else
      results[index] = arithmetic(code, results[left], results[right]);
  }
}
