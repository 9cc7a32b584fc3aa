// Finds code from an older pagehint in a process that has this runtime: an old object that was
// linked with it, or an old program or library that has brought its own runtime along.
#include "entry/outdated_code.h"

#include "os/modules.h"
#include "outdated/refusal.h"

#include <atomic>
#include <pagehint/pagehint.h>

namespace pagehint {
namespace {

std::atomic<bool> hasProgramStarted = false;
std::atomic<bool> hasOutdatedCode = false;

} // namespace

void stopIfCodeIsOutdated() {
  hasProgramStarted = true;
  if (hasOutdatedCode || os::hasModuleNamed(PAGEHINT_OUTDATED_SONAME))
    pagehint_refuse_outdated_code();
}

} // namespace pagehint

// GNU ld and gold print this, with the name of the object, for each that uses the symbol.
asm(".pushsection .gnu.warning.pagehint_sweep_mask\n"
    ".string \"this file " PAGEHINT_RECOMPILE_ADVICE "\"\n"
    ".popsection");

// lld has no such warnings, and a library may come at any time with dlopen. But all old loops read
// one variable, so that name is now an indirect function, and the loader calls its resolver for
// each module that refers to it.
extern "C" {

using OldVariable = void();

/// At the start this library may not be relocated yet, and can then call nothing.
[[gnu::visibility("hidden")]] OldVariable *pagehint_note_outdated_code() {
  pagehint::hasOutdatedCode = true;
  if (pagehint::hasProgramStarted)
    pagehint_refuse_outdated_code();
  // An old loop that runs before the check reads this, and so calls nothing.
  static uintptr_t zero = 0;
  return reinterpret_cast<OldVariable *>(&zero);
}

[[gnu::ifunc("pagehint_note_outdated_code")]] PAGEHINT_API void pagehint_sweep_mask();

} // extern "C"
