"""The options that the benchmark scripts share."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from typing import Callable

from runner import MIB, Bench, BenchmarkError


def positive(text: str) -> int:
    if int(text) <= 0:
        raise ValueError(text)
    return int(text)


def make_parser(name: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=name, description=description)
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    return parser


def with_bench(name: str, build: Path, run: Callable[[Bench], None]) -> int:
    """Calls `run` with a bench in a folder of its own, and returns an exit status."""
    scratch = os.environ.get("PAGEHINT_SCRATCH_DIR") or os.environ.get("TMPDIR") or "/var/tmp"
    try:
        with tempfile.TemporaryDirectory(prefix="pagehint-bench-", dir=scratch) as work:
            run(Bench(build.resolve(), Path(work)))
    except (BenchmarkError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def main(name: str, description: str, run: Callable[[Bench, int, int], None],
         rounds: int = 3) -> int:
    """Calls `run` with a bench, the limit in bytes and the number of rounds."""
    parser = make_parser(name, description)
    parser.add_argument("--limit-mib", type=positive, default=256, metavar="N",
                        help="the memory limit; the data is four times as large (default 256)")
    parser.add_argument("--rounds", type=positive, default=rounds, metavar="N",
                        help=f"runs of each long variant; short ones get more (default {rounds})")
    arguments = parser.parse_args()
    return with_bench(
        name, arguments.build, lambda bench: run(bench, arguments.limit_mib * MIB, arguments.rounds)
    )
