"""What the runtime itself costs: time for each hint, and memory."""

import json
import re
import subprocess
import time
from pathlib import Path
from typing import Sequence

from runner import MIB, Bench, BenchmarkError, clean_environment


def slowest_filtered_hint(bench: Bench, repetitions: int) -> float:
    """The largest median of the microbenchmarks, in nanoseconds."""
    command = [str(bench.build / "benchmarks/hint_cost"), "--benchmark_format=json"]
    command += ["--benchmark_min_time=0.1", f"--benchmark_repetitions={max(repetitions, 2)}"]
    environment = clean_environment() | {"PAGEHINT_MEMORY_LIMIT": str(256 * MIB)}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    entries = json.loads(result.stdout or "{}").get("benchmarks", [])
    medians = [entry["cpu_time"] for entry in entries if entry.get("aggregate_name") == "median"]
    if not medians or any(entry.get("error_occurred") for entry in entries):
        raise BenchmarkError(f"the hint microbenchmark failed: {result.stderr}")
    return float(max(medians))


def _own_bytes(smaps: str) -> int:
    total = 0
    for mapping in re.split(r"\n(?=[0-9a-f]+-[0-9a-f]+ )", smaps):
        is_runtime = re.search(r"libpagehint|io_uring", mapping.partition("\n")[0])
        found = re.search(r"^Rss: +(\d+)" if is_runtime else r"^Anonymous: +(\d+)", mapping, re.M)
        total += int(found[1]) * 1024 if found else 0
    return total


def peak_own_memory(command: Sequence[str], limit_bytes: int) -> int:
    """Samples the runtime's code, its rings and all the anonymous memory of a program whose arrays
    are all on scratch. The C library's share is counted too."""
    environment = clean_environment() | {"PAGEHINT_MEMORY_LIMIT": str(limit_bytes)}
    peak = 0
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, _own_bytes(Path(f"/proc/{process.pid}/smaps").read_text()))
            except ProcessLookupError:
                break
            time.sleep(0.02)
    if process.returncode != 0:
        raise BenchmarkError(f"{command[0]} failed with status {process.returncode}")
    return peak
