"""Times the NAS-style programs on 3.5 times their memory, and writes JSON, tables and charts."""

import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Sequence

from charts import draw_neighbours, draw_times
from columns import BUFFERED, EVERY_COLUMN, IN_CORE, MODES, PLAIN, Comparison
from command_line import make_parser, positive, with_bench
from neighbours import ACCESSES, measure_neighbours
from overheads import peak_own_memory
from report import Findings, as_json, as_tables
from runner import Bench
from throttle import SLOW_DISK_BYTES_PER_SECOND, CannotThrottle, reads_throttled
from workloads import LARGE, SMALLEST, THE_SIX, USUAL, Workload

NAME = "scripts/benchmark-suite"
PARTS = ("neighbour", "large", "slow-disk")


@dataclass(frozen=True)
class Profile:
    workloads: Sequence[Workload]
    rounds: int
    cap_seconds: int
    parts: Sequence[str]
    longest_sleep_ms: int
    neighbour_cycles: int
    neighbour_jobs: Sequence[str] = ("matvec",)
    columns: Sequence[str] = EVERY_COLUMN


PROFILES = {
    "smallest": Profile(SMALLEST, 1, 60, ["neighbour"], 50, 2),
    "brief": Profile(USUAL, 1, 30, [], 0, 0, columns=(IN_CORE, PLAIN, BUFFERED)),
    "quick": Profile(USUAL, 2, 12, ["neighbour"], 800, 3),
    "full": Profile(USUAL, 3, 45, PARTS, 800, 5, ("matvec", *THE_SIX[:-1])),
}


class Suite:
    def __init__(self, bench: Bench, profile: Profile, output: Path) -> None:
        self.bench = bench
        self.profile = profile
        self.output = output
        self.findings = Findings()

    def run(self) -> None:
        self.output.mkdir(parents=True, exist_ok=True)
        self.save()
        try:
            for workload in self.profile.workloads:
                comparison = Comparison(self.bench, workload, self.profile.cap_seconds)
                self.findings.usual.append(
                    comparison.run(self.profile.columns, self.profile.rounds))
            for part, run in zip(PARTS, (self.run_neighbours, self.run_large, self.run_slow_disk)):
                if part in self.profile.parts:
                    run()
        finally:
            # What was measured before a failure or an interruption is kept.
            self.save()
        print(as_tables(self.findings))
        print(f"Every answer was verified. The results are in {self.output}.")

    def run_neighbours(self) -> None:
        """The first job runs beside both kinds of task, and the others beside one each in turn."""
        by_name = {workload.name: workload for workload in self.profile.workloads}
        jobs = [by_name[name] for name in self.profile.neighbour_jobs if name in by_name]
        for index, job in enumerate(jobs):
            for access in ACCESSES if index == 0 else [ACCESSES[index % 2]]:
                self.findings.neighbours += measure_neighbours(
                    self.bench, job, access, (PLAIN, *MODES), self.profile.longest_sleep_ms,
                    self.profile.neighbour_cycles)

    def run_large(self) -> None:
        for workload in LARGE:
            if any(workload.name == usual.name for usual in self.profile.workloads):
                comparison = Comparison(self.bench, workload, 10 * self.profile.cap_seconds)
                self.findings.large.append(comparison.run((IN_CORE, BUFFERED), 1))
                if workload.name == "stencil":
                    own = peak_own_memory(comparison.command(True), workload.limit_bytes)
                    self.findings.own_memory = (own, workload.limit_bytes)

    def run_slow_disk(self) -> None:
        try:
            with reads_throttled(self.bench, SLOW_DISK_BYTES_PER_SECOND):
                for workload in self.profile.workloads:
                    if workload.name in THE_SIX:
                        comparison = Comparison(self.bench, workload, 2 * self.profile.cap_seconds)
                        result = comparison.run((IN_CORE, PLAIN, BUFFERED), 1)
                        self.findings.slow_disk.append(result)
        except CannotThrottle as reason:
            self.findings.skipped.append(f"the slow disk, because {reason}")

    def save(self) -> None:
        (self.output / "results.json").write_text(json.dumps(as_json(self.findings), indent=1))
        (self.output / "tables.md").write_text(as_tables(self.findings))
        if self.findings.usual:
            draw_times(self.findings.usual, self.output / "times.svg")
        if self.findings.neighbours:
            draw_neighbours(self.findings.neighbours, self.output / "neighbour.svg")


def main() -> int:
    parser = make_parser(NAME, __doc__)
    parser.add_argument("--profile", choices=PROFILES, default="quick",
                        help="smallest only checks answers; brief runs three columns once; "
                             "quick, the default, takes under 10 "
                             "minutes; full takes about 40, and 12 GiB of memory and of disk")
    parser.add_argument("--programs", nargs="+", choices=[one.name for one in USUAL],
                        metavar="NAME", help="only these: " + ", ".join(one.name for one in USUAL))
    parser.add_argument("--parts", nargs="*", choices=PARTS,
                        help="what to measure after the main comparison, instead of the profile's")
    parser.add_argument("--rounds", type=positive, metavar="N", help="runs of each column")
    parser.add_argument("--cap", type=positive, metavar="SECONDS",
                        help="stop a run after this long, and report it as a bound")
    parser.add_argument("--output", type=Path, metavar="FOLDER", help="default: build/suite")
    arguments = parser.parse_args()
    profile = PROFILES[arguments.profile]
    chosen = replace(
        profile,
        workloads=[one for one in profile.workloads
                   if not arguments.programs or one.name in arguments.programs],
        rounds=arguments.rounds or profile.rounds,
        cap_seconds=arguments.cap or profile.cap_seconds,
        parts=profile.parts if arguments.parts is None else arguments.parts,
    )
    output = arguments.output or arguments.build / "suite"
    return with_bench(NAME, arguments.build, lambda bench: Suite(bench, chosen, output).run())


if __name__ == "__main__":
    sys.exit(main())
