"""Shows runs side by side."""

from typing import Mapping

from runner import MIB, BenchmarkError, Series


def print_table(title: str, results: Mapping[str, Series]) -> None:
    """Prints the medians, and fails if the variants disagree about the result."""
    print(f"\n{title}")
    print(f"  {'':24}{'time':>9}{'range':>15}{'stall':>9}{'read':>11}{'written':>11}"
          f"{'peak':>10}  result")
    for label, series in results.items():
        if series.killed:
            print(f"  {label:24}{'killed: out of memory':>24}")
            continue
        times = [run.seconds for run in series.runs]
        print(f"  {label:24}{series.seconds:7.2f} s{f'{min(times):.2f}-{max(times):.2f} s':>15}"
              f"{series.median(lambda run: run.stall_seconds):7.2f} s"
              f"{series.median(lambda run: run.read_bytes) / MIB:7.0f} MiB"
              f"{series.median(lambda run: run.disk_written_bytes) / MIB:7.0f} MiB"
              f"{series.median(lambda run: run.peak_bytes) / MIB:6.0f} MiB"
              f"  {' / '.join(sorted(series.outputs))}", flush=True)
    if len(set().union(*(series.outputs for series in results.values()))) != 1:
        raise BenchmarkError(f"the results differ: {title}")
