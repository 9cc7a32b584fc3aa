"""Builds benchmark programs and times them under `pagehint run`."""

import json
import math
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Mapping, Optional, Sequence

SOURCES = Path(__file__).resolve().parent.parent
MIB = 1 << 20


class BenchmarkError(Exception):
    """A benchmark could not be built or run; the message says why."""


@dataclass(frozen=True)
class Variant:
    """One way of running a program."""

    label: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    """What one run printed and used."""

    output: str
    seconds: float
    stall_seconds: float
    read_bytes: int
    written_bytes: int
    peak_bytes: int
    out_of_memory: bool
    enforced_by: str


@dataclass
class Series:
    """Repeated runs of one variant."""

    runs: list[Run] = field(default_factory=list)

    def median(self, quantity: Callable[[Run], float]) -> float:
        return statistics.median(quantity(run) for run in self.runs)

    @property
    def seconds(self) -> float:
        return self.median(lambda run: run.seconds)

    @property
    def killed(self) -> bool:
        return any(run.out_of_memory for run in self.runs)

    @property
    def outputs(self) -> set[str]:
        return {run.output for run in self.runs if not run.out_of_memory}


class Progress:
    """One line that is rewritten on a terminal, and a line for each run anywhere else."""

    def __init__(self) -> None:
        self.is_terminal = sys.stderr.isatty()

    def show(self, text: str, seconds: float) -> None:
        if self.is_terminal:
            print(f"\r\033[K  {text}: {seconds:.0f} s", end="", file=sys.stderr, flush=True)
        elif seconds == 0:
            print(f"  {text}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.is_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


def clean_environment() -> dict[str, str]:
    """The caller's environment without the settings that would skew a comparison."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PAGEHINT_") or name == "PAGEHINT_SCRATCH_DIR"
    }


def side_for(total_bytes: float, arrays: int) -> str:
    """The side of square arrays of doubles that together take so much."""
    return str(math.isqrt(int(total_bytes) // 8 // arrays))


def drop_from_cache(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class Bench:
    """A build of pagehint, and a folder on a disk to work in."""

    def __init__(self, build: Path, work: Path) -> None:
        self.build = build
        self.work = work
        self.progress = Progress()

    def compile(self, source: str, hinted: bool, *flags: str) -> str:
        is_fortran = source.endswith(".f90")
        driver, plain = ("fortran", "flang-new-19") if is_fortran else ("cc", "clang-19")
        compiler = str(self.build / f"bin/pagehint-{driver}") if hinted else plain
        program = self.work / "".join([Path(source).name, "" if hinted else "-plain", *flags])
        program = program.with_name(program.name + ".out")
        command = [compiler, "-O2", "-D_GNU_SOURCE", *flags, str(SOURCES / source)]
        command += ["-lm", "-o", str(program)]
        if not program.exists() and subprocess.run(command, check=False).returncode != 0:
            raise BenchmarkError(f"cannot compile {source}")
        return str(program)

    def random_file(self, size_bytes: int) -> Path:
        path = self.work / "data"
        with path.open("wb") as file:
            for _ in range(size_bytes // MIB):
                file.write(os.urandom(MIB))
        return path

    def run(self, title: str, variant: Variant, limit_bytes: int) -> Run:
        summary_path = self.work / "summary.json"
        summary_path.write_text("")
        command = [str(self.build / "bin/pagehint"), "run", f"--limit={limit_bytes}", "--json"]
        command += [f"--output={summary_path}", "--", *variant.command]
        environment = clean_environment() | dict(variant.environment)
        started = time.monotonic()
        self.progress.show(title, 0)
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as process:
            while True:
                try:
                    output, errors = process.communicate(timeout=1)
                    break
                except subprocess.TimeoutExpired:
                    self.progress.show(title, time.monotonic() - started)
        self.progress.clear()

        summary = json.loads(summary_path.read_text() or "{}")
        if process.returncode != 0 and not summary.get("out_of_memory"):
            raise BenchmarkError(f"{title} failed with status {process.returncode}: {errors}")
        return Run(
            output=output.strip(),
            seconds=summary["elapsed_seconds"],
            stall_seconds=summary["stall_seconds"],
            read_bytes=summary["read_bytes"],
            written_bytes=summary["written_bytes"],
            peak_bytes=summary["peak_memory_bytes"],
            out_of_memory=summary["out_of_memory"],
            enforced_by=summary["enforced_by"],
        )

    def compare(
        self,
        title: str,
        variants: Sequence[Variant],
        limit_bytes: int,
        rounds: int,
        cold_file: Optional[Path] = None,
    ) -> dict[str, Series]:
        """Runs the variants in turn, so that a change in the machine affects them all alike."""
        results = {variant.label: Series() for variant in variants}
        for index in range(rounds):
            first = index % len(variants)
            for variant in [*variants[first:], *variants[:first]]:
                if results[variant.label].killed:
                    continue
                if cold_file is not None:
                    drop_from_cache(cold_file)
                step = f"{title}, {variant.label}, run {index + 1} of {rounds}"
                results[variant.label].runs.append(self.run(step, variant, limit_bytes))
        return results
