"""Runs programs that were not recompiled under replacement policies, beside the kernel's own."""

import random
import subprocess
import sys
import time
from pathlib import Path
from typing import Mapping, Sequence

from command_line import main
from runner import MIB, SOURCES, Bench, BenchmarkError, Series, Variant

KERNEL = "kernel's default"
EXAMPLES = SOURCES.parent / "examples/policies"
OUTER_TUPLES = 64
LOOKUPS_PER_MIB = 2000
REPLAYED_REFERENCES = 10_000_000


def compiled(bench: Bench, source: Path) -> str:
    output = bench.work / source.with_suffix(".so").name
    command = [str(bench.build / "bin/pagehint"), "compile-policy", str(source), "-o", str(output)]
    if subprocess.run(command, check=False).returncode != 0:
        raise BenchmarkError(f"cannot compile {source}")
    return str(output)


def variants(command: Sequence[str], policies: Mapping[str, str]) -> list[Variant]:
    """The kernel's default has no runtime in the process at all."""
    return [Variant(KERNEL, command)] + [
        Variant(label, command, {"PAGEHINT_POLICY": policy}, preloads=True)
        for label, policy in policies.items()
    ]


def print_traffic(title: str, results: Mapping[str, Series]) -> None:
    outputs = set().union(*(series.outputs for series in results.values()))
    if len(outputs) != 1 or any(series.killed for series in results.values()):
        raise BenchmarkError(f"a run was killed, or the results differ: {title}")
    print(f"\n{title}\n  {'':22}{'time':>8}{'/ default':>11}{'processor':>11}"
          f"{'MiB read':>10}{'/ default':>11}{'written':>9}")
    default_read = max(results[KERNEL].median(lambda run: run.read_bytes), 1)
    for label, series in results.items():
        read = series.median(lambda run: run.read_bytes)
        print(f"  {label:22}{series.seconds:6.2f} s{series.seconds / results[KERNEL].seconds:11.3f}"
              f"{series.median(lambda run: run.user_seconds + run.system_seconds):9.2f} s"
              f"{read / MIB:10,.0f}{read / default_read:11.3f}"
              f"{series.median(lambda run: run.disk_written_bytes) / MIB:9,.0f}", flush=True)


def time_replay(bench: Bench, references: int) -> None:
    """Reading the text is included."""
    path = bench.work / "trace.txt"
    print()
    for pages in (1_000, 100_000):
        lines = "".join(f"{random.randrange(pages)}\n" for _ in range(references // 10))
        path.write_text(lines * 10)
        command = [str(bench.build / "bin/pagehint"), "replay", f"--frames={pages // 2}", str(path)]
        started = time.monotonic()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        rate = references / (time.monotonic() - started) / 1e6
        print(f"replay of lru, {pages:,} pages at random in half as many frames: "
              f"{rate:.0f} million references a second")


def run(bench: Bench, limit: int, rounds: int) -> None:
    data = bench.random_file(4 * limit)

    def compare(title: str, name: str, arguments: Sequence[object], policies: Mapping[str, str],
                *, memory: int = limit, times: int = rounds) -> None:
        command = [bench.compile(f"programs/{name}.c", False), *map(str, arguments)]
        files = [argument for argument in arguments if isinstance(argument, Path)]
        results = bench.compare(title, variants(command, policies), memory, times, *files)
        print_traffic(f"{title}, in {memory // MIB} MiB", results)

    join = compiled(bench, EXAMPLES / "join.c")
    compare("join of 1.25 times the limit", "join", [data, limit * 5 // 4, OUTER_TUPLES],
            {"lru": "lru", "mru": "mru", "join.c": join, "adaptive": "adaptive"})

    # A look-up reads 4 KiB at a time, so this one would take minutes at the full size.
    small = max(limit // 4, 48 * MIB)
    compare("index tree of 0.8 times the limit", "tree",
            [bench.random_file(4 * small, "tree"), limit // 4 // MIB * LOOKUPS_PER_MIB],
            {"lru": "lru", "index_tree.c": compiled(bench, EXAMPLES / "index_tree.c")},
            memory=small)

    compare("stream beside a writer", "stream_writer",
            [data, bench.random_file(limit // 2, "table"), 4],
            {"lru": "lru", "mru for the stream": f"lru,{data.name}=mru"})

    compare("alternating phases", "phases", [data, limit * 5 // 4, limit // 2, 3],
            {name: name for name in ("lru", "mru", "adaptive")})

    # With next to no loop only the tiles are left, and for those MRU is the worst policy there is.
    compare("a bad policy", "phases", [data, MIB, limit // 2, 6],
            {"lru": "lru", "join.c": join})

    # Long enough that reading the data in, which a policy does otherwise, counts for little.
    compare("sampling, on data that fits", "join", [data, limit // 2, 12 * OUTER_TUPLES],
            {"lru": "lru"}, times=2 * rounds + 1)
    time_replay(bench, REPLAYED_REFERENCES * limit // (256 * MIB))


if __name__ == "__main__":
    sys.exit(main("scripts/benchmark policies", __doc__, run))
