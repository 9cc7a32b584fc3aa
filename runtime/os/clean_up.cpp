#include "os/clean_up.h"

#include "support/assert.h"

#include <pthread.h>
#include <unwind.h>

// glibc keeps a list of clean-ups that longjmp and cancellation both run. It exports these two, but
// no header declares them.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {
void _pthread_cleanup_push(_pthread_cleanup_buffer *entry, void (*routine)(void *), void *argument);
void _pthread_cleanup_pop(_pthread_cleanup_buffer *entry, int runs);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace pagehint::os {
namespace {

[[gnu::tls_model("initial-exec")]] thread_local _pthread_cleanup_buffer *pendingCleanUp = nullptr;

void runCleanUp(void *cleanUp) {
  pendingCleanUp = nullptr;
  (*static_cast<std::function<void()> *>(cleanUp))();
}

} // namespace

/// An exception would leave the entry in glibc's list, so the frame has this personality routine.
/// Unlike the compiler's it asks nothing of the unwinder, and so suits the program's copy of that.
extern "C" [[gnu::used, gnu::visibility("hidden")]] _Unwind_Reason_Code
pagehint_clean_up_frame(int, _Unwind_Action actions, uint64_t, _Unwind_Exception *,
                        _Unwind_Context *) {
  if ((actions & _UA_CLEANUP_PHASE) != 0 && pendingCleanUp != nullptr)
    _pthread_cleanup_pop(pendingCleanUp, 1);
  return _URC_CONTINUE_UNWIND;
}

[[gnu::noinline]] void runWithCleanUp(const std::function<void()> &body,
                                      std::function<void()> cleanUp) {
  // The address is encoded as DW_EH_PE_pcrel | DW_EH_PE_sdata4.
  asm(".cfi_personality 0x1b, pagehint_clean_up_frame");
  PAGEHINT_ASSERT(pendingCleanUp == nullptr);
  _pthread_cleanup_buffer entry{};
  _pthread_cleanup_push(&entry, runCleanUp, &cleanUp);
  pendingCleanUp = &entry;
  body();
  _pthread_cleanup_pop(&entry, 1);
}

} // namespace pagehint::os
