"""Times loops that can be reordered on 3.5 times their memory, with that and without."""

import sys
from dataclasses import dataclass
from typing import Sequence

from command_line import make_parser, positive, with_bench
from runner import HUGE_PAGES, MIB, Bench, BenchmarkError, Series, Variant, side_for
from throttle import SLOW_DISK_BYTES_PER_SECOND, CannotThrottle, reads_throttled

NAME = "scripts/benchmark reordering"
IN_CORE = Variant("in core", [], HUGE_PAGES)
PLAIN = Variant("plain paging", [], {"PAGEHINT_MODE": "off"})
HINTS = Variant("hints alone", [], {"PAGEHINT_REORDER": "off"})
REORDERED = Variant("reordered", [])


@dataclass(frozen=True)
class Shape:
    name: str
    steps: int
    source: str = "loop_orders.c"
    flags: Sequence[str] = ()

    def command(self, bench: Bench, hinted: bool, data_bytes: float) -> list[str]:
        program = bench.compile(f"programs/{self.source}", hinted, *self.flags)
        if self.source == "loop_orders.c":
            return [program, self.name, side_for(data_bytes, 1), str(self.steps)]
        return [program, side_for(data_bytes, 2), str(self.steps)]


SHAPES = [Shape("jacobi", 40, "stencil.c"), Shape("openmp", 40, "stencil.c", ["-fopenmp"]),
          Shape("fortran", 40, "stencil.f90"), Shape("heat", 40), Shape("waves", 40),
          Shape("insulated", 40), Shape("seidel", 40), Shape("converging", 10),
          Shape("columns", 4), Shape("transposed", 1), Shape("product", 40)]


def measure(bench: Bench, shape: Shape, columns: Sequence[Variant], limit: int, rounds: int,
            cap: int) -> list[Series]:
    results = [Series() for _ in columns]
    for _ in range(rounds):
        for column, series in zip(columns, results):
            command = shape.command(bench, column != IN_CORE, 3.5 * limit)
            if not series.capped:
                series.runs.append(bench.run(
                    f"{shape.name}, {column.label}",
                    Variant(column.label, command, column.environment),
                    8 * limit if column == IN_CORE else limit, cap))
    if any(series.killed for series in results):
        raise BenchmarkError(f"{shape.name} was killed")
    if len(set().union(*(series.outputs for series in results))) > 1:
        raise BenchmarkError(f"the results differ: {shape.name}")
    return results


def cells_of(series: Series) -> list[str]:
    bound = "> " if series.capped else ""
    traffic = series.median(lambda run: run.read_bytes + run.disk_written_bytes)
    return [f"{bound}{series.seconds:.2f}", f"{bound}{traffic / MIB:,.0f}"]


def main() -> int:
    parser = make_parser(NAME, __doc__)
    parser.add_argument("--limit-mib", type=positive, default=292, metavar="N")
    parser.add_argument("--rounds", type=positive, default=3, metavar="N")
    parser.add_argument("--cap", type=positive, default=90, metavar="SECONDS",
                        help="stop a run after this long, and report it as a bound")
    parser.add_argument("--only", nargs="+", choices=[shape.name for shape in SHAPES])
    parser.add_argument("--slow-disk", action="store_true", help="throttle reads to 300 MB/s")
    arguments = parser.parse_args()

    def print_table(bench: Bench, columns: Sequence[Variant]) -> None:
        headings = [text for column in columns for text in (f"{column.label}, s", "MiB moved")]
        print("| program | steps |", " | ".join(headings), "|")
        print("| --- " * (2 + len(headings)) + "|")
        for shape in SHAPES:
            if not arguments.only or shape.name in arguments.only:
                results = measure(bench, shape, columns, arguments.limit_mib * MIB,
                                  arguments.rounds, arguments.cap)
                cells = [cell for series in results for cell in cells_of(series)]
                print(f"| {shape.name} | {shape.steps} |", " | ".join(cells), "|", flush=True)

    def run(bench: Bench) -> None:
        if not arguments.slow_disk:
            print_table(bench, [IN_CORE, PLAIN, HINTS, REORDERED])
            return
        try:
            with reads_throttled(bench, SLOW_DISK_BYTES_PER_SECOND):
                print_table(bench, [PLAIN, REORDERED])
        except CannotThrottle as reason:
            raise BenchmarkError(f"cannot slow the disk down: {reason}") from reason

    return with_bench(NAME, arguments.build, run)


if __name__ == "__main__":
    sys.exit(main())
