// pagehint_set_policy.
#include "config/policy_choice.h"
#include "entry/runtime.h"

using namespace pagehint;

int pagehint_set_policy(const void *address, ptrdiff_t length, const char *policy) {
  const ErrnoGuard errnoGuard;
  const os::FloatGuard floatGuard;
  // A handler might otherwise wait for the runtime's heap while this thread has it.
  const os::SignalsBlocked noHandler;
  const Result<PolicyMaker> maker =
      policy == nullptr || *policy == '\0' ? PolicyMaker{} : loadPolicy(policy);
  if (!maker) {
    os::report("pagehint_set_policy: " + maker.error().message);
    return -1;
  }
  Runtime::mayHavePolicies = true;
  Runtime::with([&](Runtime &runtime) {
    runtime.space().table.assignPolicy(Extent::of(address, length).addresses, *maker);
  });
  return 0;
}
