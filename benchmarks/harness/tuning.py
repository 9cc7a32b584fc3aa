"""Traces each of the suite's programs, and checks what `pagehint tune` predicts from that
against real runs under other limits."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Sequence

from columns import BUFFERED, Comparison
from command_line import make_parser, positive, with_bench
from runner import MIB, Bench, drop_from_cache
from workloads import USUAL, Workload

NAME = "scripts/benchmark tuning"
# Of the limit that was traced, which is the data divided by 3.5.
FACTORS = (0.7, 1.5, 2)

# Bytes read and written, and seconds.
Cost = tuple[float, float]


def predict(bench: Bench, trace: Path, limits: list[int]) -> list[Cost]:
    curve = json.loads(subprocess.check_output(
        [str(bench.build / "bin/pagehint"), "tune", "--json", f"--trace={trace}",
         "--limits=" + ",".join(map(str, limits))]))
    points = {point["limit_bytes"]: point for point in curve["points"]}
    return [(points[limit]["read_bytes"] + points[limit]["written_bytes"], points[limit]["seconds"])
            for limit in limits]


def seconds_to_simulate(bench: Bench, trace: Path) -> float:
    started = time.monotonic()
    subprocess.check_output([str(bench.build / "bin/pagehint"), "simulate", "--no-optimum",
                             str(trace)])
    return time.monotonic() - started


def medians(costs: Sequence[Cost]) -> Cost:
    return median(traffic for traffic, _ in costs), median(seconds for _, seconds in costs)


def check(bench: Bench, workload: Workload, rounds: int) -> None:
    comparison = Comparison(bench, workload, 0)
    variant = comparison.variant(BUFFERED)
    trace = bench.work / f"{workload.name}.trace"
    limits = [round(workload.limit_bytes * factor / MIB) * MIB for factor in FACTORS]

    def measure(limit: int, environment: dict[str, str]) -> Cost:
        if comparison.file:
            drop_from_cache(comparison.file)
        run = bench.run(f"{workload.name} in {limit // MIB} MiB",
                        replace(variant, environment=environment), limit)
        return run.read_bytes + run.disk_written_bytes, run.seconds

    real, predicted = [], []
    for _ in range(rounds):
        real.append([measure(limit, {}) for limit in limits])
        trace.unlink(missing_ok=True)
        measure(workload.limit_bytes, {"PAGEHINT_TRACE": str(trace)})
        predicted.append(predict(bench, trace, limits))
    simulating = seconds_to_simulate(bench, trace)
    for limit, runs, guesses in zip(limits, zip(*real), zip(*predicted)):
        (traffic, seconds), (its_traffic, its_seconds) = medians(runs), medians(guesses)
        print(f"{workload.name:9}{limit // MIB:6}{traffic / MIB:9.0f}"
              f"{its_traffic / traffic - 1:+7.0%}{seconds:9.2f}{its_seconds / seconds - 1:+7.0%}"
              f"{simulating:12.2f}", flush=True)


def main() -> int:
    parser = make_parser(NAME, __doc__)
    names = [workload.name for workload in USUAL]
    parser.add_argument("--programs", nargs="+", choices=names, default=names, metavar="NAME",
                        help="only these: " + ", ".join(names))
    parser.add_argument("--rounds", type=positive, default=3, help="medians of so many (default 3)")
    arguments = parser.parse_args()

    def run(bench: Bench) -> None:
        print(f"{'MiB, s':9}{'limit':>6}{'traffic':>9}{'error':>7}{'time':>9}{'error':>7}"
              f"{'simulating':>12}")
        for workload in USUAL:
            if workload.name in arguments.programs:
                check(bench, workload, arguments.rounds)

    return with_bench(NAME, arguments.build, run)


if __name__ == "__main__":
    sys.exit(main())
