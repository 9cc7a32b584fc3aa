/* libpagehint.so.1, which is what a program that was linked with an older pagehint loads. */
#include "outdated/refusal.h"

#include <stddef.h>

/* The loader binds variables before it runs any constructor. */
size_t pagehint_sweep_mask;
size_t pagehint_deferring_threads;

__attribute__((constructor)) static void refuse(void) { pagehint_refuse_outdated_code(); }
