// A trace has what the program did, even if it is killed, and makes a page that a browser shows.
// REQUIRES: chromium
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: export PAGEHINT_REORDER=off
// RUN: pagehint-cc %flags -g %s -o traced
// DEFINE: %{run} = pagehint run --limit 48M --enforce runtime --policy adaptive
// RUN: %{run} --trace whole -- ./traced '<img src=x onerror=document.write(1)>&".dat'
// RUN: zstd -t whole
// RUN: pagehint replay --policy lru,opt --json whole > out 2> err && count 0 < err
// RUN: %expect out 'page_bytes == 2 * MiB' 'references > 150' '10 < results[0]["frames"] < 24' \
// RUN:   'results[0]["misses"] > results[1]["misses"] >= 64'
//
// RUN: pagehint report whole --json > out
// RUN: %expect out 'page == "whole.html"' '10 < frames < 24'
// RUN: env HOME=%t chromium --headless --no-sandbox --disable-gpu --disable-background-networking \
// RUN:   --host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir=%t/browser \
// RUN:   --dump-dom file://%t/whole.html 2> err > dom
// RUN: FileCheck %s --implicit-check-not='<img' --implicit-check-not='<script' \
// RUN:   --implicit-check-not='href=' < dom
// CHECK: <h2>Recommendation</h2>
// CHECK: <h2>Address against time</h2>
// CHECK: <path class="heat" opacity="1.00" d="M{{[0-9]+}}
// CHECK: <h2>Fault rate</h2>
// CHECK: <title>adaptive</title>
// CHECK: <h2>Residency</h2>
// CHECK: <h2>Traffic by region</h2>
// CHECK: &lt;img src=x onerror=document.write(1)&gt;&amp;".dat</td><td>64 MiB</td>
// CHECK: <h2>Traffic by source line</h2>
// CHECK: checks.h:{{[0-9]+}}</td><td>{{[1-9][0-9]*}}</td><td>{{[0-9.]+}} MiB</td>
// CHECK: <h2>Miss curves</h2>
// CHECK: <title>opt</title>
//
// RUN: not --crash %{run} --trace cut -- ./traced data kill
// RUN: pagehint replay --frames 8 --json cut > out 2> err
// RUN: %expect out 'references > 150'
// RUN: FileCheck %s --check-prefix=CUT < err
// CUT: 'cut' was cut short, and is read up to the cut
//
// A second process does not overwrite the trace of the first.
// RUN: %{run} --trace twice -- sh -c './traced data && ./traced data'
// RUN: pagehint replay --json twice twice.* > out
// RUN: %expect out 'len(traces) == 2' 'min(t["references"] for t in traces) > 150'
//
// RUN: pagehint run --trace empty -- true 2>&1 | FileCheck %s --check-prefix=EMPTY
// RUN: pagehint report empty -o - | FileCheck %s --check-prefix=NOTHING
// EMPTY: is empty, since nothing was paged
// NOTHING: The trace has no references
#include "checks.h"

#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

enum { Bytes = 64 << 20 };

PAGEHINT_SKIP_FUNCTION static void touchSlowly(const volatile char *data) {
  for (size_t block = 0; block < Bytes; block += 2 * MIB) {
    for (size_t page = 0; page < 2 * MIB; page += 4096)
      EXPECT(data[block + page] == 0);
    usleep(2000);
  }
}

int main(int argc, char **argv) {
  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && ftruncate(file, Bytes) == 0);
  char *mapped = mmap(NULL, Bytes, PROT_READ, MAP_SHARED, file, 0);
  char *data = malloc(Bytes);
  fillPattern(data, Bytes, 1);
  for (int pass = 0; pass < 4; pass++) {
    EXPECT(holdsPattern(data, Bytes, 1));
    touchSlowly(mapped);
  }
  if (argc == 3) {
    sleep(1);
    raise(SIGKILL);
  }
  free(data);
  return 0;
}
