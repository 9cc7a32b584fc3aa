"""Traces each of the suite's programs once, and checks what `pagehint tune` predicts from that
against real runs under other limits."""

import json
import subprocess
import sys
from dataclasses import replace

from columns import BUFFERED, Comparison
from command_line import make_parser, with_bench
from runner import MIB, Bench, Run, drop_from_cache
from workloads import USUAL, Workload

NAME = "scripts/benchmark tuning"
# Of the limit that was traced, which is the data divided by 3.5.
FACTORS = (0.7, 1.5, 2)


def check(bench: Bench, workload: Workload) -> None:
    comparison = Comparison(bench, workload, 0)
    variant = comparison.variant(BUFFERED)
    trace = bench.work / f"{workload.name}.trace"
    limits = [round(workload.limit_bytes * factor / MIB) * MIB for factor in FACTORS]
    runs: list[Run] = []
    for limit in [workload.limit_bytes, *limits]:
        if comparison.file:
            drop_from_cache(comparison.file)
        traced = variant if runs else replace(variant, environment={"PAGEHINT_TRACE": str(trace)})
        runs.append(bench.run(f"{workload.name} in {limit // MIB} MiB", traced, limit))
    curve = json.loads(subprocess.check_output(
        [str(bench.build / "bin/pagehint"), "tune", "--json", f"--trace={trace}",
         "--limits=" + ",".join(map(str, limits))]))
    predictions = {point["limit_bytes"]: point for point in curve["points"]}
    for limit, real in zip(limits, runs[1:]):
        point = predictions[limit]
        predicted = point["read_bytes"] + point["written_bytes"]
        traffic = real.read_bytes + real.disk_written_bytes
        print(f"{workload.name:9}{limit // MIB:6}{real.read_bytes / MIB:8.0f}"
              f"{point['read_bytes'] / MIB:11.0f}{real.disk_written_bytes / MIB:9.0f}"
              f"{point['written_bytes'] / MIB:11.0f}{predicted / traffic - 1:+9.0%}"
              f"{point['seconds'] / real.seconds - 1:+7.0%}", flush=True)


def main() -> int:
    parser = make_parser(NAME, __doc__)
    names = [workload.name for workload in USUAL]
    parser.add_argument("--programs", nargs="+", choices=names, default=names, metavar="NAME",
                        help="only these: " + ", ".join(names))
    arguments = parser.parse_args()

    def run(bench: Bench) -> None:
        print(f"{'MiB':9}{'limit':>6}{'read':>8}{'predicted':>11}{'written':>9}{'predicted':>11}"
              f"{'traffic':>9}{'time':>7}")
        for workload in USUAL:
            if workload.name in arguments.programs:
                check(bench, workload)

    return with_bench(NAME, arguments.build, run)


if __name__ == "__main__":
    sys.exit(main())
