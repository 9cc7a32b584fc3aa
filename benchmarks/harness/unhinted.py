"""Runs programs that the pass never saw, under pagehint run, with data of 3.5 times the limit."""

import statistics
import sys
from dataclasses import replace
from pathlib import Path
from typing import Callable, Mapping, Sequence

from columns import BUFFERED, MODE_OFF, PLAIN, Comparison
from command_line import make_parser, positive, with_bench
from runner import MIB, SOURCES, Bench, BenchmarkError, Series, Variant, side_for
from workloads import USUAL

PREDICTED = "pagehint run"
UNPREDICTED = "prediction off"
HINTED = "recompiled"
SETTINGS = {PLAIN: MODE_OFF, UNPREDICTED: {"PAGEHINT_PREDICT": "off"}}
CAP_SECONDS = 45
BLOCK = 2 * MIB
STEPS = 8
ARRAY_JOBS = ("multiply_add", "sums", "conjugate_gradients", "sort", "fft2", "save_and_load")


class Benchmarks:
    def __init__(self, bench: Bench, limit: int, rounds: int) -> None:
        self.bench = bench
        self.limit = limit
        self.data = limit * 7 // 2
        self.rounds = rounds

    @staticmethod
    def preloaded(command: Sequence[str], *labels: str) -> list[Variant]:
        return [Variant(label, command, SETTINGS.get(label, {}), preloads=True) for label in labels]

    def compare(self, title: str, variants: Sequence[Variant], limit: int = 0,
                *cold_files: Path, times: int = 1) -> dict[str, Series]:
        results = self.bench.compare(title, variants, limit or self.limit, times * self.rounds,
                                     *cold_files, cap_seconds=CAP_SECONDS)
        self.show(title, results)
        return results

    @staticmethod
    def show(title: str, results: Mapping[str, Series]) -> None:
        if (len(set().union(*(series.outputs for series in results.values()))) > 1
                or any(series.killed for series in results.values())):
            raise BenchmarkError(f"a run was killed, or the results differ: {title}")
        for label, series in results.items():
            print(f"{title:22}{label:16}{'>' if series.capped else ' '}{series.seconds:7.3f} s"
                  f"{series.median(lambda run: run.read_bytes) / MIB:9,.0f} MiB read"
                  f"{series.median(lambda run: run.disk_written_bytes) / MIB:9,.0f} written",
                  flush=True)

    def suite(self) -> None:
        ratios = []
        for workload in USUAL:
            comparison = Comparison(self.bench, workload, CAP_SECONDS)
            hinted = replace(comparison.variant(BUFFERED), label=HINTED)
            program = self.bench.compile_with_gcc(f"programs/{workload.name}.c")
            variants = [hinted, *self.preloaded([program, *hinted.command[1:]], PLAIN, PREDICTED)]
            # The two compilers may round differently.
            results = self.bench.compare(
                workload.name, variants, workload.limit_bytes, self.rounds,
                *filter(None, [comparison.file]), cap_seconds=CAP_SECONDS)
            recompiled = results.pop(HINTED)
            self.show(workload.name, results)
            self.show(workload.name, {HINTED: recompiled})
            if workload.name != "lookup":
                ratios.append(results[PREDICTED].seconds / recompiled.seconds)
        print(f"time against the recompiled programs': {statistics.geometric_mean(ratios):.2f}\n")

    def repeats(self) -> None:
        program = self.bench.compile_with_gcc("programs/block_order.c")
        # Belady's policy keeps all that fits, from each step to the next.
        least = (self.data - self.limit) / MIB
        for order in ("sweep", "fixed"):
            command = [program, order, str(self.data // BLOCK), str(STEPS)]
            results = self.compare(order, self.preloaded(command, PLAIN, UNPREDICTED, PREDICTED))
            for label, series in results.items():
                read = series.median(
                    lambda run: statistics.mean(map(int, run.errors.split()[2 - STEPS:])))
                print(f"  {label}: from the third step, {read / least:.2f} of Belady's reads")
        print()

    def random(self) -> None:
        program = self.bench.compile_with_gcc("programs/block_order.c")
        for order in ("changing", "words"):
            command = [program, order, str(self.data // BLOCK), str(STEPS // 2)]
            self.compare(order, self.preloaded(command, UNPREDICTED, PREDICTED), times=2)
        print()

    def array_job(self, job: str, size: int) -> list[str]:
        return ["/usr/bin/python3", str(SOURCES / "programs/array_work.py"), job, str(size),
                str(self.bench.work)]

    def numpy(self) -> None:
        ratios = []
        for job in ARRAY_JOBS:
            results = self.compare(
                job, self.preloaded(self.array_job(job, self.data), PLAIN, PREDICTED))
            ratios.append(results[PLAIN].seconds / results[PREDICTED].seconds)
        print(f"speed-up over plain paging: {statistics.geometric_mean(ratios):.2f}\n")

    def fits(self) -> None:
        program = self.bench.compile_with_gcc("programs/stencil.c")
        for title, command in (("stencil that fits", [program, side_for(self.limit, 2), "40"]),
                               ("NumPy that fits", self.array_job("multiply_add", 4 * self.limit))):
            variants = [Variant("no runtime", command), *self.preloaded(command, PREDICTED)]
            self.compare(title, variants, 16 * self.limit, times=5)


PARTS: dict[str, Callable[[Benchmarks], None]] = {
    part.__name__: part for part in (Benchmarks.suite, Benchmarks.repeats, Benchmarks.random,
                                     Benchmarks.numpy, Benchmarks.fits)
}


def main() -> int:
    parser = make_parser("scripts/benchmark unhinted", str(__doc__))
    parser.add_argument("--only", action="append", choices=PARTS, help="run just these parts")
    parser.add_argument("--limit-mib", type=positive, default=256, metavar="N",
                        help="the memory limit, but for the suite's programs (default 256)")
    parser.add_argument("--rounds", type=positive, default=3, metavar="N",
                        help="runs of each long variant; short ones get more (default 3)")
    arguments = parser.parse_args()

    def run(bench: Bench) -> None:
        for name in arguments.only or PARTS:
            PARTS[name](Benchmarks(bench, arguments.limit_mib * MIB, arguments.rounds))

    return with_bench(parser.prog, arguments.build, run)


if __name__ == "__main__":
    sys.exit(main())
