"""Measures what knowing the page cache gains: `pagehint order`, a web server, and the mirror."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Sequence

from command_line import main
from runner import MIB, Bench, BenchmarkError, Variant, clean_environment, drop_from_cache
from table import print_table
from throttle import SLOW_DISK_BYTES_PER_SECOND, CannotThrottle, reads_throttled

PASSES = 10
FIXED_ORDER = "fixed order"
RESIDENT_FIRST = "resident first"

# The paper's experiment, which is run in full at the usual limit.
WEB_FILES = 200
WEB_FILE_BYTES = 1_000_000
WEB_CACHE_BYTES = 80_000_000
WEB_CLIENTS = 144
WEB_REQUESTS = 4000
# The server's threads, buffers and records of cached pages.
WEB_SERVER_BYTES = 10 * MIB
MOST_PASSES = {"first come": 0, RESIDENT_FIRST: 2 * WEB_CLIENTS}


def numbered_files(folder: Path, count: int, size_bytes: int) -> list[Path]:
    folder.mkdir()
    files = [folder / str(number) for number in range(count)]
    for path in files:
        path.write_bytes(f"{path.name}\n".encode().ljust(16) + os.urandom(size_bytes - 16))
    return files


def compare_orders(bench: Bench, limit: int, rounds: int) -> None:
    files = numbered_files(bench.work / "set", 96, limit // 64)

    def passes(label: str, *lister: str) -> Variant:
        script = f'for pass in $(seq {PASSES}); do "$@" | xargs -0 cksum | sort; done | cksum'
        return Variant(label, ["sh", "-c", script, "sh", *lister, *map(str, files)])

    variants = [passes(FIXED_ORDER, "printf", r"%s\0"),
                passes(RESIDENT_FIRST, str(bench.build / "bin/pagehint"), "order", "--null")]
    results = bench.compare("order", variants, limit, rounds, *files)
    print_table(f"{PASSES} passes over 1.5 times a limit of {limit // MIB} MiB", results)
    fixed, ordered = (series.median(lambda run: run.read_bytes) for series in results.values())
    print(f"  pagehint order reads {1 - ordered / fixed:.0%} less")


def serve_clients(bench: Bench, files: Sequence[Path], passes: int, requests: int) -> list[float]:
    """Returns the mean and the longest response in seconds, and the bytes read for each request."""
    query = ["pkg-config", "--cflags", "--libs", "cpp-httplib"]
    flags = subprocess.check_output(query, text=True).split()
    server = bench.compile("programs/web_server.cpp", True, *flags)
    clients = bench.compile("programs/web_clients.cpp", False, *flags)
    summary = bench.work / "summary.json"
    for path in files:
        drop_from_cache(path)
    command = [*bench.launcher, str(bench.build / "bin/pagehint"), "run", "--enforce=cgroup",
               "--no-preload",
               f"--limit={WEB_CACHE_BYTES + WEB_SERVER_BYTES}", "--json", f"--output={summary}",
               "--", server, str(files[0].parent), str(WEB_CLIENTS), str(passes)]
    with subprocess.Popen(command, env=clean_environment(), stdout=subprocess.PIPE) as process:
        try:
            port = process.stdout.readline().decode().strip() if process.stdout else ""
            load = map(str, (WEB_CLIENTS, len(files), WEB_FILE_BYTES, requests))
            times = subprocess.check_output([clients, port, *load], text=True)
        except subprocess.CalledProcessError as error:
            process.terminate()
            raise BenchmarkError("the web server's clients have failed") from error
    return [*map(float, times.split()), json.loads(summary.read_text())["read_bytes"] / requests]


def compare_servers(bench: Bench, title: str, files: Sequence[Path], requests: int,
                    rounds: int) -> None:
    runs: dict[str, list[list[float]]] = {label: [] for label in MOST_PASSES}
    for _ in range(rounds):
        for label, passes in MOST_PASSES.items():
            runs[label].append(serve_clients(bench, files, passes, requests))
    print(f"\n{title}\n  {'':24}{'mean':>10}{'longest':>10}{'misses':>8}")
    means = []
    for label, all_runs in runs.items():
        mean, longest, read = (float(statistics.median(values)) for values in zip(*all_runs))
        means.append(mean)
        print(f"  {label:24}{mean * 1e3:7.0f} ms{longest * 1e3:7.0f} ms"
              f"{read / WEB_FILE_BYTES:8.0%}")
    print(f"  the mean response is {1 - means[1] / means[0]:.0%} lower", flush=True)


def check_mirror(bench: Bench, limit: int) -> None:
    if os.geteuid() != 0:
        print("\nskipped: the mirror, because only root can check it against mincore")
        return
    data = bench.random_file(3 * limit)
    print(f"\nthe mirror against mincore, on 3 times a limit of {limit // MIB} MiB")
    for source in ("page-tables", "model-alone"):
        drop_from_cache(data)
        command = [bench.compile("programs/mirror.c", True), str(data), "40", source]
        counts = json.loads(bench.run("mirror", Variant(source, command), limit).output)
        resident, absent = counts["resident"], counts["absent"]
        right = counts["resident_right"] + counts["absent_right"]
        print(f"  {source:24}{right / (resident + absent):.1%} right: "
              f"{counts['resident_right'] / resident:.1%} of resident blocks, and "
              f"{counts['absent_right'] / absent:.1%} of absent ones")


def run(bench: Bench, limit: int, rounds: int) -> None:
    compare_orders(bench, limit, rounds)
    check_mirror(bench, limit)
    files = numbered_files(bench.work / "site", WEB_FILES, WEB_FILE_BYTES)
    requests = WEB_REQUESTS * limit // (256 * MIB)
    compare_servers(bench, "web server", files, requests, rounds)
    try:
        with reads_throttled(bench, SLOW_DISK_BYTES_PER_SECOND):
            compare_servers(bench, "web server, on a slow disk", files, requests, 1)
    except CannotThrottle as reason:
        print(f"\nskipped: the slow disk, because {reason}")


if __name__ == "__main__":
    sys.exit(main("scripts/benchmark residency", __doc__, run))
