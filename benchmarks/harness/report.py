"""The suite's findings, as Markdown tables and as JSON."""

import statistics
from dataclasses import asdict, dataclass, field
from typing import Iterable, Sequence

from columns import BUFFERED, EVERY_COLUMN, FLAG, IN_CORE, MODES, PLAIN, REWRITTEN, Result
from neighbours import ALONE, Neighbour, alone_like
from runner import MIB, Series
from workloads import THE_SIX

FORMAT_VERSION = 1


@dataclass
class Findings:
    usual: list[Result] = field(default_factory=list)
    large: list[Result] = field(default_factory=list)
    slow_disk: list[Result] = field(default_factory=list)
    neighbours: list[Neighbour] = field(default_factory=list)
    # The runtime's own memory at the large size, and the limit then.
    own_memory: tuple[int, int] = (0, 0)
    skipped: list[str] = field(default_factory=list)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    body = ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines]
    return "\n".join([f"## {title}", "", *body]) if len(lines) > 2 else ""


def _time(series: Series) -> str:
    times = [run.seconds for run in series.runs]
    if series.killed:
        return "killed"
    if series.capped:
        return f"> {series.seconds:.1f}"
    spread = f" ±{(max(times) - min(times)) / 2:.2f}" if len(times) > 1 else ""
    return f"{series.seconds:.2f}{spread}"


def _bounded(value: float, is_lower: bool, is_upper: bool) -> str:
    if is_lower and is_upper:
        return "unknown"
    return f"{'> ' if is_lower else '< ' if is_upper else ''}{value:.2f}"


def _ratio(over: Series, under: Series) -> str:
    if over.killed or under.killed:
        return "killed"
    return _bounded(over.seconds / under.seconds, over.capped, under.capped)


def _stall_removed(result: Result) -> str:
    """Waiting for the traffic of the floor, beyond the time in core, cannot be avoided."""
    plain, hinted = (result.columns[one].median(lambda run: run.stall_seconds)
                     for one in (PLAIN, BUFFERED))
    unavoidable = result.floor_seconds - result.columns[IN_CORE].seconds
    if plain <= unavoidable or result.columns[BUFFERED].capped:
        return ""
    share = min((plain - hinted) / (plain - unavoidable), 1)
    return f"{'> ' if result.columns[PLAIN].capped and share < 0.995 else ''}{share:.0%}"


def _times(title: str, results: Sequence[Result]) -> str:
    columns = [one for one in EVERY_COLUMN if any(one in result.columns for result in results)]

    def cell(result: Result, column: str) -> str:
        flag = (result.best_flag or "").removeprefix("MADV_").lower() if column == FLAG else ""
        return f"{_time(result.columns[column])} {flag}".strip() if column in result.columns else ""

    header = ["program", "MiB, limit", *columns, "floor", "one-pass floor"]
    return _table(f"{title}: seconds", header, (
        [one.workload.name, f"{one.workload.data_bytes // MIB}, {one.workload.limit_bytes // MIB}",
         *(cell(one, column) for column in columns), f"{one.floor_seconds:.2f}",
         f"{one.one_pass_floor_seconds:.2f}"] for one in results
    ))


def _ratios(title: str, results: Sequence[Result]) -> str:
    def row(result: Result) -> list[str]:
        columns = result.columns
        hinted = columns[BUFFERED]
        others = [columns[mode] for mode in MODES if mode != BUFFERED and mode in columns]
        return [
            result.workload.name,
            _ratio(columns[PLAIN], hinted),
            _ratio(columns[FLAG], hinted) if FLAG in columns else "",
            _ratio(min(others, key=lambda one: one.seconds), hinted) if others else "",
            _ratio(columns[REWRITTEN], hinted) if REWRITTEN in columns else "",
            _bounded(hinted.seconds / result.floor_seconds, hinted.capped, False),
            _bounded(hinted.seconds / result.one_pass_floor_seconds, hinted.capped, False),
            _stall_removed(result),
        ]

    rows = [row(result) for result in results]
    six = [result.columns for result in results if result.workload.name in THE_SIX]
    if len(six) == len(THE_SIX) and not any(one[PLAIN].killed for one in six):
        mean = statistics.geometric_mean(one[PLAIN].seconds / one[BUFFERED].seconds for one in six)
        capped = [any(one[column].capped for one in six) for column in (PLAIN, BUFFERED)]
        rows.append(["geometric mean of the six", _bounded(mean, *capped), *[""] * 6])
    header = ["program", PLAIN, FLAG, "best other mode", REWRITTEN, "time / floor",
              "time / one-pass floor", "stall gone"]
    return _table(f"{title}: how many times as fast buffered is", header, rows)


def _resources(results: Sequence[Result]) -> str:
    def row(name: str, column: str, series: Series) -> list[str]:
        def median(quantity: str) -> float:
            return series.median(lambda run: float(getattr(run, quantity)))

        return [name, column + (", capped" if series.capped else ""),
                *(f"{median(part + '_seconds'):.2f}" for part in ("user", "system", "stall")),
                *(f"{median(way + '_bytes') / MIB:.0f}" for way in ("read", "disk_written")),
                *(f"{median(count):.0f}"
                  for count in ("major_faults", "stolen_pages", "early_releases"))]

    header = ["program", "run", "user s", "system s", "stall s", "read MiB", "written MiB",
              "major faults", "pages stolen", "early releases"]
    return _table("Resources", header, (row(result.workload.name, column, series)
                                        for result in results
                                        for column, series in result.columns.items()))


def _scaling(findings: Findings) -> str:
    def row(large: Result, usual: Result) -> list[str]:
        growth = large.workload.data_bytes / usual.workload.data_bytes
        return [large.workload.name, f"{growth:.1f}", _time(large.columns[BUFFERED]), *(
            _bounded(large.columns[one].seconds / usual.columns[one].seconds / growth,
                     large.columns[one].capped, usual.columns[one].capped)
            for one in (BUFFERED, IN_CORE))]

    header = ["program", "times the data", "seconds", "time per byte", "the same in core"]
    table = _table("More data, in a limit that grows with it", header, (
        row(large, usual) for large in findings.large for usual in findings.usual
        if usual.workload.name == large.workload.name))
    own, limit = findings.own_memory
    note = f"\n\nThe runtime's own memory was {own / MIB:.1f} MiB in a limit of {limit // MIB} MiB."
    return table + note if table and own else table


def _neighbours(everyone: Sequence[Neighbour]) -> str:
    header = ["job", "run", "access", "pages kept", "response ms", "against alone"]
    return _table("The neighbour", header, (
        [one.job, one.column, one.access, f"{one.kept_share:.1%}", f"{one.response() * 1000:.2f}",
         f"{one.response() / alone_like(one, everyone).response():.2f}"]
        for one in everyone if one.column != ALONE))


def as_tables(findings: Findings) -> str:
    parts = [_times("The suite", findings.usual), _ratios("The suite", findings.usual),
             _resources(findings.usual), _neighbours(findings.neighbours), _scaling(findings),
             _times("A slow disk", findings.slow_disk), _ratios("A slow disk", findings.slow_disk),
             *(f"Skipped: {reason}." for reason in findings.skipped)]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_json(findings: Findings) -> dict[str, object]:
    def describe(result: Result) -> dict[str, object]:
        workload = result.workload
        read, written = workload.traffic()
        return {
            "program": workload.name,
            "arguments": list(workload.arguments),
            "data_bytes": workload.data_bytes,
            "limit_bytes": workload.limit_bytes,
            "needed_read_bytes": round(read),
            "needed_written_bytes": round(written),
            "disk_bytes_per_second": [dict(zip(("read", "write"), speeds))
                                      for speeds in result.disk_speeds],
            "floor_seconds": result.floor_seconds,
            "one_pass_floor_seconds": result.one_pass_floor_seconds,
            "best_flag": result.best_flag,
            "runs": {column: [asdict(run) for run in series.runs]
                     for column, series in result.columns.items()},
        }

    return {
        "version": FORMAT_VERSION,
        "usual": [describe(one) for one in findings.usual],
        "large": [describe(one) for one in findings.large],
        "slow_disk": [describe(one) for one in findings.slow_disk],
        "neighbours": [asdict(one) for one in findings.neighbours],
        "own_memory_bytes": findings.own_memory[0] or None,
        "skipped": findings.skipped,
    }
