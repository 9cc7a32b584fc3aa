// A registry gives a program its settings, and is read again when it changes.
// REQUIRES: long
// RUN: rm -rf %t && mkdir -p %t/pagehint %t/scratch && cd %t
// RUN: clang %flags %s -o solver
// RUN: export XDG_CONFIG_HOME=%t PAGEHINT_REGISTRY= PAGEHINT_SCRATCH_DIR= PAGEHINT_STATS=stats.json
// DEFINE: %{first} = printf '[programs.solver]\npolicy = "mru"\nlimit = "48 mb"\nscratch = "%t/scratch"\n' > pagehint/registry.toml
// RUN: %{first}
// RUN: pagehint settings ./solver | FileCheck %s --check-prefix=SHOWN
// SHOWN: PAGEHINT_POLICY=mru ({{.*}}/pagehint/registry.toml:2)
// RUN: pagehint run -- ./solver
// RUN: %expect stats.json 'policy == "mru"' 'limit_bytes == 48 * MiB' 'policy_evictions > 0'
// RUN: env PAGEHINT_POLICY=fifo pagehint run -- ./solver
// RUN: %expect stats.json 'policy == "fifo"'
//
// RUN: pagehint compile-policy %project/examples/policies/join.c -o join.so
// RUN: pagehint run -- ./solver 'policy = "%t/join.so"' 'limit = "64M"'
// RUN: %expect stats.json 'policy.endswith("join.so")' 'limit_bytes == 64 * MiB'
//
// RUN: %{first}
// RUN: pagehint run -- ./solver 'policy = "lru"' 'limt = "64M"' 2> err
// RUN: %expect stats.json 'policy == "mru"' 'limit_bytes == 48 * MiB'
// RUN: not pagehint run -- ./solver 2>> err
// RUN: env LD_PRELOAD=%libraries/libpagehint.so /bin/true 2>> err
// RUN: grep registry.toml err | FileCheck %s --check-prefix=MISTAKE
// MISTAKE:      registry.toml:3: key 'limt': {{.*}}; the settings stay as they were
// MISTAKE-NEXT: registry.toml:3: key 'limt'
// MISTAKE-NEXT: registry.toml:3: key 'limt': {{.*}}; that registry is ignored
#include "checks.h"

#include <string.h>
#include <unistd.h>

static int hasScratchInItsFolder(void) {
  char line[4096];
  int found = 0;
  FILE *maps = fopen("/proc/self/maps", "r");
  while (fgets(line, sizeof line, maps) != NULL)
    found |= strstr(line, "/scratch/") != NULL;
  fclose(maps);
  return found;
}

int main(int argc, char **argv) {
  const size_t bytes = 128 * MIB;
  char *data = malloc(bytes);
  fillPattern(data, bytes, 1);
  EXPECT(hasScratchInItsFolder());
  if (argc == 3) {
    FILE *registry = fopen("pagehint/registry.toml", "w");
    fprintf(registry, "[programs.solver]\n%s\n%s\n", argv[1], argv[2]);
    fclose(registry);
    sleep(3);
  }
  EXPECT(holdsPattern(data, bytes, 1));
  free(data);
  return 0;
}
