"""Builds benchmark programs and times them under `pagehint run`."""

import json
import math
import os
import signal
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Mapping, Sequence

SOURCES = Path(__file__).resolve().parent.parent
MIB = 1 << 20
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
# A run that is stopped before it has started leaves no summary.
LEAST_CAP_SECONDS = 1

# For each language: the driver, the plain compiler, and what else it needs.
COMPILERS = {
    ".c": ["cc", "clang", "-lm"],
    ".cpp": ["c++", "clang++", "-std=c++20", "-DNDEBUG", "-w"],
    ".f90": ["fortran", "flang"],
}


class BenchmarkError(Exception):
    """A benchmark could not be built or run; the message says why."""


@dataclass(frozen=True)
class Variant:
    """One way of running a program."""

    label: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    # Otherwise a program that was not recompiled runs without the runtime.
    preloads: bool = False


@dataclass(frozen=True)
class Run:
    """What one run printed and used. If it was capped, these are lower bounds."""

    output: str
    errors: str
    seconds: float
    user_seconds: float
    system_seconds: float
    stall_seconds: float
    read_bytes: int
    written_bytes: int
    cancelled_write_bytes: int
    discarded_pages: int
    blanked_pages: int
    major_faults: int
    stolen_pages: int
    early_releases: int
    peak_bytes: int
    out_of_memory: bool
    capped: bool
    enforced_by: str

    @property
    def disk_written_bytes(self) -> int:
        return max(self.written_bytes - self.cancelled_write_bytes, 0)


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
    def capped(self) -> bool:
        return any(run.capped for run in self.runs)

    @property
    def outputs(self) -> set[str]:
        return {run.output for run in self.runs if not run.out_of_memory and not run.capped}


class Progress:
    """One line that is rewritten on a terminal, and a line for each run anywhere else."""

    def __init__(self) -> None:
        self.is_terminal = sys.stderr.isatty()
        self.logs_steps = True

    def show(self, text: str, seconds: float) -> None:
        if self.is_terminal:
            print(f"\r\033[K  {text}: {seconds:.0f} s", end="", file=sys.stderr, flush=True)
        elif seconds == 0 and self.logs_steps:
            print(f"  {text}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.is_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


def clean_environment() -> dict[str, str]:
    """The caller's environment without the settings that would skew a comparison."""
    return {"PAGEHINT_REGISTRY": os.devnull, "PAGEHINT_NODE_PROFILE": os.devnull} | {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PAGEHINT_") or name == "PAGEHINT_SCRATCH_DIR"
    }


def side_for(total_bytes: float, arrays: int) -> str:
    """The side of square arrays of doubles that together take so much."""
    return str(math.isqrt(int(total_bytes) // 8 // arrays))


def stolen_pages() -> int:
    """The file pages that the kernel has reclaimed by itself, on the whole machine."""
    counts = dict(line.split() for line in Path("/proc/vmstat").read_text().splitlines())
    return int(counts.get("pgsteal_file", 0))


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
        # What each run is started through.
        self.launcher: list[str] = []

    def compile(self, source: str, hinted: bool, *flags: str) -> str:
        driver, plain, *needed = COMPILERS[Path(source).suffix]
        compiler = str(self.build / (f"bin/pagehint-{driver}" if hinted else f"plain/{plain}"))
        program = self.work / "".join([Path(source).name, "" if hinted else "-plain", *flags])
        program = program.with_name(program.name + ".out")
        command = [compiler, "-O2", "-D_GNU_SOURCE", str(SOURCES / source), *flags]
        command += [*needed, "-o", str(program)]
        if not program.exists() and subprocess.run(command, check=False).returncode != 0:
            raise BenchmarkError(f"cannot compile {source}")
        return str(program)

    def compile_with_gcc(self, source: str, *libraries: str) -> str:
        program = self.work / f"{Path(source).name}-gcc.out"
        command = ["gcc", "-O2", "-D_GNU_SOURCE", str(SOURCES / source), *libraries, "-lm"]
        if subprocess.run([*command, "-o", str(program)], check=False).returncode != 0:
            raise BenchmarkError(f"cannot compile {source} with gcc")
        return str(program)

    def random_file(self, size_bytes: int, name: str = "data") -> Path:
        path = self.work / name
        with path.open("wb") as file:
            for _ in range(size_bytes // MIB):
                file.write(os.urandom(MIB))
        return path

    def run(
        self, title: str, variant: Variant, limit_bytes: int, cap_seconds: float = math.inf
    ) -> Run:
        summary_path = self.work / "summary.json"
        statistics_path = self.work / "statistics.json"
        summary_path.write_text("")
        statistics_path.write_text("")
        command = [*self.launcher, str(self.build / "bin/pagehint"), "run", "--json"]
        command += [] if variant.preloads else ["--no-preload"]
        command += [f"--limit={limit_bytes}", f"--output={summary_path}", "--", *variant.command]
        environment = clean_environment() | {"PAGEHINT_STATS": str(statistics_path)}
        stolen_before = stolen_pages()
        with subprocess.Popen(
            command, env=environment | dict(variant.environment), text=True,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        ) as process:
            output, errors, was_stopped = self._wait(
                title, process, max(cap_seconds, LEAST_CAP_SECONDS))

        summary = json.loads(summary_path.read_text() or "{}")
        capped = was_stopped and summary.get("signal") == signal.SIGTERM
        # The signal can come between the command's end and pagehint's.
        succeeded = process.returncode == 0 or (was_stopped and summary.get("exit_status") == 0)
        if not succeeded and not summary.get("out_of_memory") and not capped:
            raise BenchmarkError(f"{title} failed with status {process.returncode}: {errors}")
        counts = json.loads(statistics_path.read_text() or "{}") if not capped else {}
        return Run(
            output=output.strip(),
            errors=errors,
            seconds=summary["elapsed_seconds"],
            user_seconds=summary["user_seconds"],
            system_seconds=summary["system_seconds"],
            stall_seconds=summary["stall_seconds"],
            read_bytes=summary["read_bytes"],
            written_bytes=summary["written_bytes"],
            cancelled_write_bytes=summary["cancelled_write_bytes"],
            discarded_pages=counts.get("pages_discarded", 0),
            blanked_pages=counts.get("pages_blanked", 0),
            major_faults=summary["major_faults"],
            stolen_pages=stolen_pages() - stolen_before,
            early_releases=counts.get("blocks_refetched_early", 0),
            peak_bytes=summary["peak_memory_bytes"],
            out_of_memory=summary["out_of_memory"],
            capped=capped,
            enforced_by=summary["enforced_by"],
        )

    def _wait(
        self, title: str, process: "subprocess.Popen[str]", cap_seconds: float
    ) -> tuple[str, str, bool]:
        """Returns the output, the errors, and whether the process had to be stopped."""
        started = time.monotonic()
        self.progress.show(title, 0)
        try:
            while (left := started + cap_seconds - time.monotonic()) > 0:
                try:
                    return *process.communicate(timeout=min(left, 1)), False
                except subprocess.TimeoutExpired:
                    self.progress.show(title, time.monotonic() - started)
            process.terminate()
            return *process.communicate(), True
        finally:
            self.progress.clear()

    def compare(
        self,
        title: str,
        variants: Sequence[Variant],
        limit_bytes: int,
        rounds: int,
        *cold_files: Path,
        cap_seconds: float = math.inf,
    ) -> dict[str, Series]:
        """Runs the variants in turn, so that a change in the machine affects them all alike."""
        results = {variant.label: Series() for variant in variants}
        for index in range(rounds):
            first = index % len(variants)
            for variant in [*variants[first:], *variants[:first]]:
                if results[variant.label].killed or results[variant.label].capped:
                    continue
                for path in cold_files:
                    drop_from_cache(path)
                step = f"{title}, {variant.label}, run {index + 1} of {rounds}"
                run = self.run(step, variant, limit_bytes, cap_seconds)
                results[variant.label].runs.append(run)
        return results
