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


def main(name: str, description: str, run: Callable[[Bench, int, int], None]) -> int:
    """Calls `run` with a bench, the limit in bytes and the number of rounds."""
    parser = argparse.ArgumentParser(prog=name, description=description)
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--limit-mib", type=positive, default=256, metavar="N",
                        help="the memory limit; the data is four times as large (default 256)")
    parser.add_argument("--rounds", type=positive, default=3, metavar="N",
                        help="runs of each long variant; short ones get more (default 3)")
    arguments = parser.parse_args()
    scratch = os.environ.get("PAGEHINT_SCRATCH_DIR") or os.environ.get("TMPDIR") or "/var/tmp"
    try:
        with tempfile.TemporaryDirectory(prefix="pagehint-bench-", dir=scratch) as work:
            bench = Bench(arguments.build.resolve(), Path(work))
            run(bench, arguments.limit_mib * MIB, arguments.rounds)
    except (BenchmarkError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
