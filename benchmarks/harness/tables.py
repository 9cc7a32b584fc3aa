"""Measures the tables of docs/performance.md in one run, with default settings."""

import json
import math
import os
import re
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, Iterable, Optional, Sequence

from columns import IN_CORE, MODE_OFF, PLAIN
from command_line import make_parser, positive, with_bench
from programs import Program, fitting, listed_in, own, packaged
from runner import HUGE_PAGES, MIB, SOURCES, Bench, BenchmarkError, Series, Variant

PAGEHINT = "pagehint"
SMALL_FOLIOS = "without large folios"
AMPLE_BYTES = 8192 * MIB
PAGES = (SOURCES.parent / "docs/performance.md", SOURCES.parent / "README.md")


@dataclass(frozen=True)
class Row:
    program: Program
    peak_bytes: int
    limit_bytes: int
    columns: dict[str, Series]

    def ratio(self, column: str) -> str:
        """Against the time in core."""
        series = self.columns.get(column)
        if series is None or series.killed:
            return "not run" if series is None else "killed"
        ratio = series.seconds / self.columns[IN_CORE].seconds
        return f"> {math.floor(ratio)}" if series.capped else f"{ratio:.1f}"


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n"
                   for cells in (headings, ["---"] * len(headings), *rows))


def in_full(rows: Sequence[Row]) -> str:
    return markdown(
        ["program", "work", "peak, MiB", "limit", "in core, s", PLAIN, PAGEHINT, SMALL_FOLIOS],
        ([row.program.name, row.program.work, f"{row.peak_bytes / MIB:,.0f}",
          str(row.limit_bytes // MIB), f"{row.columns[IN_CORE].seconds:.1f}",
          *map(row.ratio, (PLAIN, PAGEHINT, SMALL_FOLIOS))]
         for row in rows))


def in_brief(rows: Sequence[Row]) -> str:
    return markdown(["program", "work", "recompiled", "paged by the kernel", PAGEHINT],
                    ([row.program.name, row.program.work, "yes" if row.program.recompiled else "no",
                      row.ratio(PLAIN), row.ratio(PAGEHINT)] for row in rows))


class Tables:
    def __init__(self, bench: Bench, second_scratch: Optional[Path], rounds: int, cap: int) -> None:
        self.bench = bench
        self.second_scratch = second_scratch
        self.rounds = rounds
        self.cap = cap

    def measure(self, program: Program) -> Row:
        in_core = Variant(IN_CORE, program.command, HUGE_PAGES)
        # This also warms memory up, which in a virtual machine is slow at its first touch.
        peak = self.bench.run(f"{program.name}, peak", replace(in_core, environment={}),
                              AMPLE_BYTES).peak_bytes
        limit = round(peak / program.ratio / MIB) * MIB
        paged = Variant(PAGEHINT, program.recompiled or program.command, preloads=True)
        variants = [in_core, replace(paged, label=PLAIN, environment=MODE_OFF), paged]
        if self.second_scratch:
            variants.append(replace(paged, label=SMALL_FOLIOS,
                                    environment={"PAGEHINT_SCRATCH_DIR": str(self.second_scratch)}))
        columns = {variant.label: Series() for variant in variants}
        for index in range(self.rounds):
            for variant, series in zip(variants, columns.values()):
                if not series.capped and not series.killed:
                    series.runs.append(self.bench.run(
                        f"{program.name}, {variant.label}, run {index + 1} of {self.rounds}",
                        variant, AMPLE_BYTES if variant is in_core else limit, self.cap))
        require_one_result(program, columns.values())
        return Row(program, peak, limit, columns)

    def rows(self, programs: Sequence[Program]) -> list[Row]:
        rows = []
        for program in programs:
            if program.is_installed():
                rows.append(self.measure(program))
                print(in_full(rows).splitlines()[-1], flush=True)
            else:
                print(f"{program.name} is skipped, because it is not installed")
        return rows

    def overheads(self, programs: Sequence[Program]) -> str:
        rows = []
        for program in programs:
            variants = [Variant(IN_CORE, program.command, HUGE_PAGES),
                        Variant(PAGEHINT, program.recompiled or [], HUGE_PAGES)]
            results = self.bench.compare(program.name, variants, 256 * MIB, 5 * self.rounds)
            require_one_result(program, results.values())
            rows.append([program.name, program.work,
                         f"{results[PAGEHINT].seconds / results[IN_CORE].seconds:.2f}"])
        return markdown(["program", "work", "time against the plain build"], rows)

    def machine(self) -> str:
        folders = [self.bench.work, *([self.second_scratch] if self.second_scratch else [])]
        rows = []
        for column, folder in zip((f"{PLAIN}, {PAGEHINT}", SMALL_FOLIOS), folders):
            node = json.loads(subprocess.run(
                [self.bench.build / "bin/pagehint", "doctor", "--json"], capture_output=True,
                env=os.environ | {"PAGEHINT_SCRATCH_DIR": str(folder)}, check=False,
            ).stdout)
            scratch, disk = node["scratch"], node["disk"]
            rows.append([column, scratch["file_system"], "yes" if scratch["large_folios"] else "no",
                         *(f"{disk[f'{way}_bytes_per_second'] / 1e9:.1f}"
                           for way in ("read", "write"))])
        sample = f"the median of {self.rounds} runs" if self.rounds > 1 else "of a single run"
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        return (f"The machine has {os.cpu_count()} cores of {model[1] if model else 'a processor'} "
                f"and Linux {'.'.join(os.uname().release.split('.')[:2])}. Each figure is "
                f"{sample}, and a run is stopped after {self.cap} s.\n\n"
                + markdown(["columns", "scratch", "large folios", "reads, GB/s", "writes"], rows))


def require_one_result(program: Program, columns: Iterable[Series]) -> None:
    if len(set().union(*(series.outputs for series in columns))) > 1:
        raise BenchmarkError(f"the results differ: {program.name}")


def fill_in(page: Path, tables: dict[str, str]) -> None:
    """Each table goes between <!-- its name --> and the next <!-- end -->."""
    def renew(old: re.Match[str]) -> str:
        return f"<!-- {old[1]} -->\n{tables[old[1]]}<!-- end -->" if old[1] in tables else old[0]

    page.write_text(re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", renew, page.read_text(), flags=re.S))


def main() -> int:
    sets: dict[str, Callable[[Bench], list[Program]]] = {"packaged": packaged, "own": own}
    parser = make_parser("scripts/benchmark tables", str(__doc__))
    parser.add_argument("--only", nargs="+", choices=[*sets, "outside", "fitting"])
    parser.add_argument("--outside", type=Path, metavar="FILE",
                        help="more programs, as docs/performance.md describes")
    parser.add_argument("--second-scratch", type=Path, metavar="FOLDER",
                        help="on a file system without large folios")
    parser.add_argument("--rounds", type=positive, default=3, metavar="N",
                        help="runs of each column (default 3)")
    parser.add_argument("--cap", type=positive, default=30, metavar="SECONDS",
                        help="stop a run after this long, and report it as a bound (default 30)")
    parser.add_argument("--write", type=Path, nargs="*", metavar="PAGE",
                        help="put the tables into these pages, or into the manual's")
    arguments = parser.parse_args()

    def run(bench: Bench) -> None:
        if arguments.outside:
            outside = listed_in(arguments.outside)
            sets["outside"] = lambda _: outside
        measurer = Tables(bench, arguments.second_scratch, arguments.rounds, arguments.cap)
        tables = {"machine": measurer.machine()}
        rows = {name: measurer.rows(programs(bench)) for name, programs in sets.items()
                if not arguments.only or name in arguments.only}
        tables |= {name: in_full(of_set) for name, of_set in rows.items()}
        if not arguments.only or "fitting" in arguments.only:
            tables["fitting"] = measurer.overheads(fitting(bench))
        print("", *tables.values(), sep="\n")
        if arguments.write is not None:
            tables["headline"] = in_brief(rows.get("packaged", []) + rows.get("outside", []))
            for page in arguments.write or PAGES:
                fill_in(page, tables)

    return with_bench(parser.prog, arguments.build, run)


if __name__ == "__main__":
    sys.exit(main())
