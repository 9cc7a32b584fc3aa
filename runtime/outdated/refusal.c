#include "outdated/refusal.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

void pagehint_refuse_outdated_code(void) {
  const int status = 2;
  dprintf(STDERR_FILENO, "pagehint: '%s', or a library that it loads, %s\n",
          program_invocation_name, PAGEHINT_RECOMPILE_ADVICE);
  _exit(status);
}

/* These are weak, so that the runtime's own function wins wherever a name is still in use. */
#define OLD_FUNCTION(name)                                                                         \
  void name(void) __attribute__((weak, noreturn, visibility("default"),                            \
                                 alias("pagehint_refuse_outdated_code")));
#include "outdated/functions.def"
