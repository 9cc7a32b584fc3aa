// A set-user-id or set-group-id program takes no notice of the variables.
// REQUIRES: root
// RUN: pagehint-cc %flags %s -o %t.owned && cp %t.owned %t
// RUN: chgrp 65534 %t && chmod 2750 %t && rm -f %t.json
// RUN: env PAGEHINT_MEMORY_LIMIT=lots PAGEHINT_STATS=%t.json %t && test ! -e %t.json
// RUN: not env PAGEHINT_MEMORY_LIMIT=lots %t.owned 2>&1 | grep -q 'is not a size'
// RUN: rm %t
#include "checks.h"

#include <sys/auxv.h>

int main(void) {
  EXPECT(getauxval(AT_SECURE) != 0);
  return 0;
}
