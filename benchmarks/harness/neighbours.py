"""Measures an interactive task that shares a job's cgroup."""

import statistics
from dataclasses import dataclass
from typing import Optional, Sequence

from columns import Comparison
from runner import MIB, Bench, BenchmarkError, Variant, drop_from_cache
from workloads import Workload

ALONE = "alone"
ACCESSES = ("map", "read")
NEIGHBOUR_BYTES = 32 * MIB


@dataclass(frozen=True)
class Waking:
    sleep_seconds: float
    response_seconds: float
    kept_share: float


@dataclass(frozen=True)
class Neighbour:
    """The task's wakings beside one job in one mode, or alone."""

    job: str
    column: str
    access: str
    wakings: Sequence[Waking]

    def response(self, sleep_seconds: Optional[float] = None) -> float:
        return statistics.median(one.response_seconds for one in self.wakings
                                 if sleep_seconds in (None, one.sleep_seconds))

    @property
    def kept_share(self) -> float:
        return statistics.mean(one.kept_share for one in self.wakings)


def alone_like(neighbour: Neighbour, everyone: Sequence[Neighbour]) -> Neighbour:
    return next(one for one in everyone
                if (one.job, one.column, one.access) == (neighbour.job, ALONE, neighbour.access))


def measure_neighbours(bench: Bench, workload: Workload, access: str, columns: Sequence[str],
                       longest_sleep_ms: int, cycles: int) -> list[Neighbour]:
    """The limit is the job's usual one, plus the task's data."""
    data = bench.random_file(NEIGHBOUR_BYTES, "neighbour")
    task = [bench.compile("programs/neighbour.c", False), str(data), access]
    task += [str(longest_sleep_ms), str(cycles)]
    jobs = [Variant(ALONE, []), *map(Comparison(bench, workload, 0).variant, columns)]
    found = []
    for job in jobs:
        # Pages are charged to the cgroup that first reads them.
        drop_from_cache(data)
        title = f"neighbour by {access}, {workload.name}, {job.label}"
        run = bench.run(title, Variant(job.label, [*task, *job.command], job.environment),
                        workload.limit_bytes + NEIGHBOUR_BYTES)
        if run.out_of_memory:
            raise BenchmarkError(f"{title}: out of memory")
        wakings = [Waking(*map(float, line.split())) for line in run.output.splitlines()]
        found.append(Neighbour(workload.name, job.label, access, wakings))
    return found
