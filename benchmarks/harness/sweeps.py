"""Times sweeps and scans on four times their memory, and what the runtime costs if data fits."""

import sys
from typing import Mapping

from command_line import main
from overheads import peak_own_memory, slowest_filtered_hint
from runner import HUGE_PAGES, MIB, Bench, Series, Variant, side_for
from table import print_table

PLAIN = "plain clang"
UNHINTED = "scratch, no hints"
HINTED = "pagehint"
THREADS = "pagehint, no io_uring"
DIRECT = "hand-written O_DIRECT"
IN_CORE = "plain clang, no limit"

STEPS = 4
ALLOCATIONS = ("nodes", "records", "buffers", "extensions", "temporaries", "mappings")


class Sweeps:
    def __init__(self, bench: Bench, limit_bytes: int, rounds: int) -> None:
        self.bench = bench
        self.limit = limit_bytes
        self.rounds = rounds
        self.sizes = f"{4 * limit_bytes // MIB} MiB in a limit of {limit_bytes // MIB} MiB"

    def out_of_core(self, name: str, arrays: int, dimensions: int) -> dict[str, Series]:
        arguments = [*[side_for(4 * self.limit, arrays)] * dimensions, str(STEPS)]
        plain = [self.bench.compile(f"programs/{name}.c", hinted=False), *arguments]
        hinted = [self.bench.compile(f"programs/{name}.c", hinted=True), *arguments]
        variants = [
            Variant(PLAIN, plain),
            Variant(UNHINTED, hinted, {"PAGEHINT_MODE": "off"}),
            Variant(HINTED, hinted),
            Variant(THREADS, hinted, {"PAGEHINT_IO": "threads"}),
        ]
        results = self.bench.compare(name, variants, self.limit, self.rounds)
        reference = [Variant(IN_CORE, plain, HUGE_PAGES)]
        results |= self.bench.compare(name, reference, 8 * self.limit, self.rounds)
        print_table(f"{name}: {self.sizes}, {STEPS} steps", results)
        return results

    def cold_scan(self) -> dict[str, Series]:
        data = self.bench.random_file(4 * self.limit)
        variants = [
            Variant(label, [self.bench.compile(source, hinted=label == HINTED), str(data)])
            for label, source in [(PLAIN, "programs/scan.c"), (HINTED, "programs/scan.c"),
                                  (DIRECT, "baselines/scan_direct.c")]
        ]
        results = self.bench.compare("scan", variants, self.limit, 5 * self.rounds, data)
        data.unlink()
        print_table(f"cold scan of a mapped file: {self.sizes}", results)
        return results

    def fitting(self, title: str, name: str, *arguments: str) -> dict[str, Series]:
        # Page faults would otherwise dominate the run, and hide any cost of the added code.
        variants = [
            Variant(label, [self.bench.compile(f"programs/{name}.c", label == HINTED), *arguments],
                    HUGE_PAGES)
            for label in [PLAIN, HINTED]
        ]
        results = self.bench.compare(title, variants, self.limit, 7 * self.rounds)
        print_table(title, results)
        return results

    def run(self) -> None:
        matvec = self.out_of_core("matvec", arrays=1, dimensions=2)
        stencil = self.out_of_core("stencil", arrays=2, dimensions=1)
        scan = self.cold_scan()
        fitting = self.fitting("a stencil that fits", "stencil",
                               side_for(self.limit * 3 // 4, 2), str(10 * STEPS))
        churn = {kind: self.fitting(f"allocating {kind}", "churn", kind, str(self.limit // MIB))
                 for kind in ALLOCATIONS}
        program = self.bench.compile("programs/stencil.c", hinted=True)
        own_memory = peak_own_memory([program, side_for(4 * self.limit, 2), "2"], self.limit)

        def speed(results: Mapping[str, Series], other: str) -> str:
            return f"{results[other].seconds / results[HINTED].seconds:.2f} times as fast as"

        def time(results: Mapping[str, Series], other: str) -> str:
            return f"{results[HINTED].seconds / results[other].seconds:.3f} of the time of"

        print("\nResults are identical. With pagehint:")
        print(f"  matvec is {speed(matvec, UNHINTED)} scratch without hints")
        print(f"  the stencil is {speed(stencil, UNHINTED)} scratch without hints")
        print(f"  the scan is {speed(scan, PLAIN)} plain mmap")
        print(f"  the scan takes {time(scan, DIRECT)} O_DIRECT")
        print(f"  data that fits takes {time(fitting, PLAIN)} plain clang")
        for kind, results in churn.items():
            print(f"  allocating {kind} takes {time(results, PLAIN)} plain clang")
        if (self.bench.build / "benchmarks/hint_cost").exists():
            hint_cost = slowest_filtered_hint(self.bench, self.rounds)
            print(f"  a filtered hint costs at most {hint_cost:.1f} ns")
        print(f"  the runtime's own memory is {own_memory / MIB:.1f} MiB")
        if stencil[HINTED].runs[0].enforced_by == "runtime":
            print("\nNo cgroup could be made here, so plain clang and the page cache were not held"
                  " to the limit, and these times compare unlike things.")


if __name__ == "__main__":
    sys.exit(main("scripts/benchmark sweeps", __doc__, lambda *settings: Sweeps(*settings).run()))
