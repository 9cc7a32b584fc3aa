"""Runs one program on four times its memory: killed without pagehint, and running with it."""

import sys

from columns import MODE_OFF
from command_line import main
from runner import HUGE_PAGES, MIB, Bench, BenchmarkError, Series, Variant, side_for

STEPS = 24
# The kernel's paging takes most of the demo's time.
CAP_SECONDS = 12


def run(bench: Bench, limit: int, rounds: int) -> None:
    bench.progress.logs_steps = False
    arguments = [side_for(4 * limit, 2), str(STEPS)]
    plain = [bench.compile("programs/stencil.c", hinted=False), *arguments]
    recompiled = [bench.compile("programs/stencil.c", hinted=True), *arguments]

    def show(variant: Variant, limit_bytes: int, cap_seconds: float = float("inf")) -> Series:
        series = bench.compare("stencil", [variant], limit_bytes, rounds,
                               cap_seconds=cap_seconds)[variant.label]
        if series.killed:
            outcome = "killed: out of memory"
        elif series.capped:
            outcome = f"stopped after {series.seconds:.0f} s"
        else:
            outcome = f"{series.seconds:5.2f} s, and prints {', '.join(series.outputs)}"
        print(f"  {variant.label:38}{outcome}", flush=True)
        return series

    print(f"An unmodified heat solver takes {STEPS} steps over {4 * limit // MIB} MiB of grids.")
    print(f"\nIn {limit // MIB} MiB:")
    unpaged = show(Variant("built with clang", plain), limit)
    hinted = show(Variant("built with pagehint-cc", recompiled), limit)
    print("\nFor comparison:")
    # A virtual machine's memory may be far slower the first time that it is touched.
    bench.run("warming memory up", Variant("", [*plain[:2], "1"], HUGE_PAGES), 8 * limit)
    in_core = show(Variant("with all the memory that it wants", plain, HUGE_PAGES), 8 * limit)
    paged = show(Variant(f"in {limit // MIB} MiB, paged by the kernel", recompiled, MODE_OFF),
                 limit, CAP_SECONDS)

    if hinted.outputs != in_core.outputs or not paged.outputs <= in_core.outputs:
        raise BenchmarkError("the results differ")
    if not unpaged.killed:
        print("\nNo cgroup could be made here, so only pagehint was held to the limit.")
    print(f"\nIn a quarter of the memory, pagehint takes {hinted.seconds / in_core.seconds:.1f} "
          "times the time.")
    if unpaged.killed:
        print(f"That is {'over ' if paged.capped else ''}{paged.seconds / hinted.seconds:.1f} "
              "times as fast as the kernel's paging.")
    print("Few programs gain as much; docs/performance.md has others.")


if __name__ == "__main__":
    sys.exit(main("scripts/demo", __doc__, run, rounds=1))
