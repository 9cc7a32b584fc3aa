/* How a compiled policy and its host reach each other. Users keep compiled policies, so numbers
 * here never change their meaning, and new ones go at the end. */
#ifndef PAGEHINT_POLICIES_MODULE_ABI_H
#define PAGEHINT_POLICIES_MODULE_ABI_H

// NOLINTBEGIN(modernize-*, performance-enum-size): this is C
#include <stdint.h>

enum { PolicyModuleVersion = 1 };
#define POLICY_MODULE_SYMBOL "pagehint_policy_module"

enum PolicyEvent { OnInit, OnFault, OnReference, OnReplace };

enum PolicyService {
  ServeEnqueue,
  ServeEnqueueOldest,
  ServeDequeue,
  ServeOldest,
  ServeNewest,
  ServeNewer,
  ServeOlder,
  ServeQueueLength,
  ServeReferenced,
  ServeClearReferenced,
  ServeModified,
  ServePageNumber,
  ServeOffset,
  ServeRegionBytes,
  ServeValue,
  ServeSetValue,
  ServeFrames,
};

enum PolicyOffence {
  OverranTime = 1,
  OverranStack,
  DividedByZero,
  LeftArray,
  UsedNull,
  FailedAssertion
};

struct PolicyCall {
  void *host;
  uint64_t (*serve)(void *host, enum PolicyService service, uint32_t frame, uint64_t argument);
  /* Does not return. */
  void (*abandon)(void *host, enum PolicyOffence offence);
  int64_t steps; /* The policy takes one for each branch. */
  uintptr_t stackFloor;
};

struct PolicyModule {
  uint32_t version;
  uint32_t (*handle)(struct PolicyCall *call, enum PolicyEvent event, uint32_t frame);
};
// NOLINTEND(modernize-*, performance-enum-size)

#endif
