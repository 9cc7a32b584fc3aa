/* Linked into each compiled policy, in place of the C library. */
#include "module_abi.h"

#include <pagehint/policy.h>
#include <stddef.h>

static uint64_t serveNothing(void *host, enum PolicyService service, uint32_t frame,
                             uint64_t argument) {
  (void)host, (void)service, (void)frame, (void)argument;
  return PAGEHINT_NO_FRAME;
}

/* A constructor in the policy runs before there is a host. */
static struct PolicyCall noCall = {.serve = serveNothing, .steps = INT64_MAX};
static struct PolicyCall *call = &noCall;

__attribute__((weak)) void pagehint_on_init(void) {}
__attribute__((weak)) void pagehint_on_reference(pagehint_frame frame) { (void)frame; }

static uint32_t handle(struct PolicyCall *current, enum PolicyEvent event, uint32_t frame) {
  pagehint_frame victim = PAGEHINT_NO_FRAME;
  call = current;
  if (event == OnReplace)
    victim = pagehint_on_replace();
  else if (event == OnInit)
    pagehint_on_init();
  else if (event == OnFault)
    pagehint_on_fault(frame);
  else if (event == OnReference)
    pagehint_on_reference(frame);
  call = &noCall;
  return victim;
}

__attribute__((visibility("default")))
const struct PolicyModule pagehint_policy_module = {PolicyModuleVersion, handle};

static uint64_t ask(enum PolicyService service, pagehint_frame frame, uint64_t argument) {
  return call->serve(call->host, service, frame, argument);
}

void pagehint_enqueue(unsigned queue, pagehint_frame frame) { ask(ServeEnqueue, frame, queue); }
void pagehint_enqueue_oldest(unsigned queue, pagehint_frame frame) {
  ask(ServeEnqueueOldest, frame, queue);
}
void pagehint_dequeue(pagehint_frame frame) { ask(ServeDequeue, frame, 0); }
pagehint_frame pagehint_oldest(unsigned queue) { return ask(ServeOldest, 0, queue); }
pagehint_frame pagehint_newest(unsigned queue) { return ask(ServeNewest, 0, queue); }
pagehint_frame pagehint_newer(pagehint_frame frame) { return ask(ServeNewer, frame, 0); }
pagehint_frame pagehint_older(pagehint_frame frame) { return ask(ServeOlder, frame, 0); }
uint64_t pagehint_queue_length(unsigned queue) { return ask(ServeQueueLength, 0, queue); }
bool pagehint_referenced(pagehint_frame frame) { return ask(ServeReferenced, frame, 0); }
void pagehint_clear_referenced(pagehint_frame frame) { ask(ServeClearReferenced, frame, 0); }
bool pagehint_modified(pagehint_frame frame) { return ask(ServeModified, frame, 0); }
uint64_t pagehint_page_number(pagehint_frame frame) { return ask(ServePageNumber, frame, 0); }
uint64_t pagehint_offset(pagehint_frame frame) { return ask(ServeOffset, frame, 0); }
uint64_t pagehint_region_bytes(pagehint_frame frame) { return ask(ServeRegionBytes, frame, 0); }
uint64_t pagehint_value(pagehint_frame frame) { return ask(ServeValue, frame, 0); }
void pagehint_set_value(pagehint_frame frame, uint64_t value) { ask(ServeSetValue, frame, value); }
uint64_t pagehint_frames(void) { return ask(ServeFrames, 0, 0); }

/* The compiler puts calls of all that follows into the policy. */
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
void __sanitizer_cov_trace_pc(void) {
  if (--call->steps < 0)
    call->abandon(call->host, OverranTime);
  if ((uintptr_t)__builtin_frame_address(0) < call->stackFloor)
    call->abandon(call->host, OverranStack);
}

void __ubsan_handle_divrem_overflow_minimal_abort(void) {
  call->abandon(call->host, DividedByZero);
}
void __ubsan_handle_out_of_bounds_minimal_abort(void) { call->abandon(call->host, LeftArray); }
void __ubsan_handle_type_mismatch_minimal_abort(void) { call->abandon(call->host, UsedNull); }
void __assert_fail(void) { call->abandon(call->host, FailedAssertion); }
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

void *memmove(void *to, const void *from, size_t bytes) {
  call->steps -= (int64_t)bytes;
  const bool ascends = (uintptr_t)to < (uintptr_t)from;
  for (size_t done = 0; done < bytes; done++) {
    const size_t index = ascends ? done : bytes - 1 - done;
    ((char *)to)[index] = ((const char *)from)[index];
  }
  return to;
}

void *memcpy(void *to, const void *from, size_t bytes) { return memmove(to, from, bytes); }

void *memset(void *to, int value, size_t bytes) {
  call->steps -= (int64_t)(bytes / 16);
  for (size_t index = 0; index < bytes; index++)
    ((char *)to)[index] = (char)value;
  return to;
}

int memcmp(const void *one, const void *other, size_t bytes) {
  const unsigned char *left = one;
  const unsigned char *right = other;
  for (size_t index = 0; index < bytes; index++, call->steps--)
    if (left[index] != right[index])
      return left[index] - right[index];
  return 0;
}

int bcmp(const void *one, const void *other, size_t bytes) { return memcmp(one, other, bytes); }
