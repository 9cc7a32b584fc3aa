"""Runs one workload in each of the ways that the suite compares."""

import statistics
from dataclasses import dataclass, field
from typing import Optional, Sequence

from runner import HUGE_PAGES, MIB, Bench, BenchmarkError, Series, Variant, drop_from_cache
from workloads import Workload

IN_CORE = "in core"
PLAIN = "plain paging"
FLAG = "best flag"
REWRITTEN = "rewritten"
BUFFERED = "buffered"
MODES = ("prefetch", "release", BUFFERED)
EVERY_COLUMN = (IN_CORE, PLAIN, FLAG, *MODES, REWRITTEN)
FLAGS = ("MADV_HUGEPAGE", "MADV_SEQUENTIAL", "MADV_RANDOM")
MODE_OFF = {"PAGEHINT_MODE": "off"}

# Room for a hand-written program's code, stacks and page tables.
REWRITTEN_RESERVE = 6 * MIB


@dataclass
class Result:
    workload: Workload
    columns: dict[str, Series] = field(default_factory=dict)
    best_flag: Optional[str] = None
    # Bytes a second, read and written, once for each round.
    disk_speeds: list[tuple[float, float]] = field(default_factory=list)

    @property
    def floor_seconds(self) -> float:
        """For the program's own order."""
        return self._floor_for(self.workload.traffic())

    @property
    def one_pass_floor_seconds(self) -> float:
        """For any order."""
        return self._floor_for(self.workload.least_traffic())

    def _floor_for(self, traffic: tuple[float, float]) -> float:
        speeds = [statistics.median(both) for both in zip(*self.disk_speeds)]
        disk_seconds = float(sum(size / speed for size, speed in zip(traffic, speeds)))
        return max(self.columns[IN_CORE].seconds, disk_seconds)


class Comparison:
    def __init__(self, bench: Bench, workload: Workload, cap_seconds: float) -> None:
        self.bench = bench
        self.workload = workload
        self.cap = cap_seconds
        self.file = bench.random_file(workload.data_bytes) if workload.maps_file else None

    def command(self, hinted: bool, *flags: str) -> list[str]:
        program = self.bench.compile(f"programs/{self.workload.name}.c", hinted, *flags)
        arguments = [*([self.file] if self.file else []), *self.workload.arguments]
        return [program, *map(str, arguments)]

    def variant(self, column: str, flag: Optional[str] = None) -> Variant:
        if column == IN_CORE:
            return Variant(column, self.command(False), HUGE_PAGES)
        if column == PLAIN:
            return Variant(column, self.command(True), MODE_OFF)
        if column == FLAG:
            return Variant(str(flag), self.command(True, f"-DADVICE={flag}"), MODE_OFF)
        if column == REWRITTEN:
            memory = self.workload.limit_bytes * 63 // 64 - REWRITTEN_RESERVE
            arguments = [*self.workload.arguments, self.bench.work, memory]
            source = str(self.workload.rewritten)
            libraries = ["-fopenmp", "-lstxxl"] if "stxxl" in source else []
            program = self.bench.compile(source, False, *libraries)
            return Variant(column, [program, *map(str, arguments)])
        return Variant(column, self.command(True), {"PAGEHINT_MODE": column})

    def add_run(self, series: Series, variant: Variant, step: str, cap: float) -> None:
        limit = self.workload.limit_bytes
        if variant.label == IN_CORE:
            limit += 2 * self.workload.data_bytes
        if self.file:
            drop_from_cache(self.file)
        if self.file and variant.label == IN_CORE:
            self.file.read_bytes()
        title = f"{self.workload.name}, {variant.label}, {step}"
        if variant.label == IN_CORE:
            # A virtual machine's memory may be far slower the first time that it is touched.
            self.bench.run(f"{title}, warm-up", variant, limit, cap)
        run = self.bench.run(title, variant, limit, cap)
        if run.enforced_by == "runtime":
            raise BenchmarkError("the suite needs the right to make a memory cgroup")
        series.runs.append(run)

    def choose_flag(self, result: Result) -> None:
        """Tries each flag once, and for no longer than the best so far took."""
        best: Optional[Series] = None
        for flag in FLAGS:
            trial = Series()
            cap = min(self.cap, best.seconds) if best else self.cap
            self.add_run(trial, self.variant(FLAG, flag), "trial", cap)
            if best is None or best.killed or (not trial.capped and not trial.killed
                                               and trial.seconds < best.seconds):
                best = result.columns[FLAG] = trial
                result.best_flag = None if trial.capped else flag

    def disk_speed(self) -> tuple[float, float]:
        program = self.bench.compile("baselines/disk_speed.c", False)
        size = min(self.workload.data_bytes, 1024 * MIB)
        variant = Variant("disk", [program, str(self.bench.work), str(size)])
        run = self.bench.run(f"{self.workload.name}, disk speed", variant, 64 * MIB)
        read, write = map(float, run.output.split())
        return read, write

    def run(self, columns: Sequence[str], rounds: int) -> Result:
        """Takes the columns in turn, so that a change in the machine affects them all alike. One
        that has been capped or killed is not run again."""
        columns = [one for one in columns if one != REWRITTEN or self.workload.rewritten]
        result = Result(self.workload, {column: Series() for column in columns})
        for index in range(rounds):
            result.disk_speeds.append(self.disk_speed())
            first = index % len(columns)
            for column in [*columns[first:], *columns[:first]]:
                series = result.columns[column]
                if column == FLAG and not series.runs:
                    self.choose_flag(result)
                elif not series.capped and not series.killed:
                    self.add_run(series, self.variant(column, result.best_flag),
                                 f"run {index + 1} of {rounds}", self.cap)
        if self.file:
            self.file.unlink()
        if len(set().union(*(series.outputs for series in result.columns.values()))) > 1:
            raise BenchmarkError(f"the results differ: {self.workload.name}")
        return result
