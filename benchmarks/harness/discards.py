"""Times a copying collector and a pipeline with and without discarding."""

import sys
from typing import Mapping

from command_line import main
from runner import MIB, Bench, BenchmarkError, Series, Variant
from throttle import SLOW_DISK_BYTES_PER_SECOND, CannotThrottle, reads_throttled
from workloads import PAGE

BASELINE = "no discarding"
COLLECTIONS = 8
FRAMES = 3


def collector(bench: Bench, limit: int) -> list[Variant]:
    """The paper's four configurations, and the default. The spaces take three times the limit."""
    program = bench.compile("programs/collector.c", True)
    sizes = [str(number) for number in (limit * 3 // 2, limit // 8, COLLECTIONS)]
    return [
        Variant(label, [program, *sizes, call], {"PAGEHINT_DISCARD": setting})
        for label, setting, call in [
            (BASELINE, "off", "mark"),
            ("no pre-flush", "lazy", "mark"),
            ("runtime's pre-flush", "on", "mark"),
            ("program's flush", "lazy", "flush"),
            ("the default", "auto", "mark"),
        ]
    ]


def pipeline(bench: Bench, limit: int) -> list[Variant]:
    """Each of its four arrays is as large as the limit."""
    sizes = [str(limit // 8), str(FRAMES)]
    source = "programs/pipeline.c"
    return [
        Variant(BASELINE, [bench.compile(source, True, "-fno-pagehint-discard"), *sizes]),
        Variant("always", [bench.compile(source, True), *sizes], {"PAGEHINT_DISCARD": "on"}),
        Variant("the default", [bench.compile(source, True), *sizes]),
    ]


def print_pages(title: str, results: Mapping[str, Series]) -> None:
    outputs = set().union(*(series.outputs for series in results.values()))
    if len(outputs) != 1 or any(series.killed for series in results.values()):
        raise BenchmarkError(f"a run was killed, or the results differ: {title}")
    print(f"\n{title}\n  {'':22}{'time':>8}{'range':>16}{'speed-up':>10}"
          f"{'pages read':>12}{'written':>12}{'discarded':>12}{'blanked':>12}")
    for label, series in results.items():
        times = [run.seconds for run in series.runs]
        pages = [series.median(lambda run: run.read_bytes / PAGE),
                 series.median(lambda run: run.disk_written_bytes / PAGE),
                 series.median(lambda run: run.discarded_pages),
                 series.median(lambda run: run.blanked_pages)]
        print(f"  {label:22}{series.seconds:6.2f} s{f'{min(times):.2f}-{max(times):.2f} s':>16}"
              f"{results[BASELINE].seconds / series.seconds:10.2f}"
              + "".join(f"{count:12,.0f}" for count in pages), flush=True)


def run(bench: Bench, limit: int, rounds: int) -> None:
    def compare_both(disk: str, times: int) -> None:
        for make in (collector, pipeline):
            title = f"{make.__name__} in {limit // MIB} MiB{disk}"
            print_pages(title, bench.compare(title, make(bench, limit), limit, times))

    compare_both("", rounds)
    try:
        with reads_throttled(bench, SLOW_DISK_BYTES_PER_SECOND):
            compare_both(", slow disk", 1)
    except CannotThrottle as reason:
        print(f"\nskipped the slow disk: {reason}")


if __name__ == "__main__":
    sys.exit(main("scripts/benchmark discards", __doc__, run))
