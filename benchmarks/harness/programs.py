"""The programs in the manual's tables."""

import shutil
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Sequence

from runner import MIB, SOURCES, Bench, BenchmarkError, side_for
from workloads import THE_SIX, USUAL

# Debian's own Python is the one that has its packages.
PYTHON = "/usr/bin/python3"
APPLICATIONS = SOURCES / "applications"


@dataclass(frozen=True)
class Program:
    name: str
    work: str
    # Both must print their result, and nothing that varies from run to run.
    command: Sequence[str]
    recompiled: Optional[Sequence[str]] = None
    # A command that succeeds if the program is installed.
    probe: Sequence[str] = ("true",)

    @property
    def ratio(self) -> float:
        """Of the peak in core to the limit. Interpreters and libraries need some room to stay."""
        return 3.5 if self.recompiled else 3

    def is_installed(self) -> bool:
        return bool(shutil.which(self.probe[0])) and subprocess.run(
            self.probe, capture_output=True, check=False).returncode == 0


def _in_python(name: str, work: str, module: str, script: Path, *arguments: object) -> Program:
    return Program(name, work, [PYTHON, str(script), *map(str, arguments)],
                   probe=[PYTHON, "-c", f"import {module}"])


def _with_checksum(name: str, work: str, folder: Path, script: str) -> Program:
    return Program(name, work, ["bash", "-o", "pipefail", "-c", f'cd "$0" && {script} | cksum',
                                str(folder)], probe=[name, "--version"])


def packaged(bench: Bench) -> list[Program]:
    """Other people's programs as Debian builds them. This writes their input."""
    subprocess.run([PYTHON, APPLICATIONS / "reads.py", bench.work], check=True)
    dense = SOURCES / "programs/dense.py"
    return [
        _in_python("pandas", "filters, groups and joins 12 million rows", "pandas",
                   APPLICATIONS / "sales.py", 12_000_000),
        Program("R", "`lm` on 3 million rows",
                ["Rscript", str(APPLICATIONS / "regression.R"), "3000000"],
                probe=["Rscript", "--version"]),
        _in_python("scikit-learn", "k-means and logistic regression, a million points", "sklearn",
                   APPLICATIONS / "clusters.py", 1_000_000),
        Program("LAMMPS", "10 steps of 1.4 million atoms",
                ["lmp", "-in", str(APPLICATIONS / "liquid.lmp"), "-var", "side", "70",
                 "-screen", "none", "-log", "none"], probe=["lmp", "-h"]),
        Program("Java", "smooths and sorts 110 time series",
                ["java", "-Xmx1200m", str(APPLICATIONS / "Series.java"), "110"],
                probe=["javac", "-version"]),
        _in_python("NumPy", "a matrix product", "numpy", dense, "gemm", 800 * MIB, 0),
        _in_python("NumPy", "`linalg.solve`", "numpy", dense, "solve", 800 * MIB, 0),
        _with_checksum("minimap2", "indexes 100 Mbases, and maps 2,000 reads", bench.work,
                       "minimap2 -t2 -v1 genome.fa reads.fa"),
        _with_checksum("samtools", "sorts 2.5 million alignments in memory", bench.work,
                       "samtools sort -m 2G -u --no-PG alignments.sam"),
    ]


def listed_in(path: Path) -> list[Program]:
    """Programs that are built elsewhere: a TOML file with a [[program]] table for each."""
    try:
        return [Program(**table) for table in tomllib.loads(path.read_text())["program"]]
    except (ValueError, TypeError, KeyError) as error:
        raise BenchmarkError(f"{path} is not a list of programs: {error}") from error


def _built(bench: Bench, name: str, work: str, source: str, *arguments: object) -> Program:
    plain, recompiled = ([bench.compile(f"programs/{source}", hinted), *map(str, arguments)]
                         for hinted in (False, True))
    return Program(name, work, plain, recompiled)


def own(bench: Bench) -> list[Program]:
    """The suite's NAS-style programs, and loops that can be reordered."""
    works = ("a bucket sort", "conjugate gradients", "random deviates", "3-D FFTs", "multigrid",
             "a matrix times a vector")
    usual = {workload.name: workload for workload in USUAL}
    gibibyte = 1024 * MIB
    return [
        *(_built(bench, name.upper(), work, f"{name}.c", *usual[name].arguments)
          for name, work in zip(THE_SIX, works)),
        _built(bench, "Jacobi", "40 steps in 2-D", "stencil.c", side_for(gibibyte, 2), 40),
        *(_built(bench, name, work, "loop_orders.c", shape, side_for(gibibyte, 1), steps)
          for name, work, shape, steps in (
              ("heat", "40 steps in 3-D", "heat", 40),
              ("converging", "10 steps, each with a test of convergence", "converging", 10),
              ("transpose", "one square matrix", "transposed", 1))),
    ]


def fitting(bench: Bench) -> list[Program]:
    """Programs that show what the runtime costs while data fits."""
    return [
        _built(bench, "Jacobi", "40 steps over 192 MiB", "stencil.c", side_for(192 * MIB, 2), 40),
        *(_built(bench, "churn", work, "churn.c", kind, 256) for kind, work in (
            ("nodes", "allocates nodes of 16 bytes"), ("buffers", "allocates and fills buffers"),
            ("extensions", "calls `realloc` in small steps"))),
    ]
