"""Times products and factorizations in NumPy and R, in core and on several times the limit."""

import shutil
import sys
from typing import Sequence

from columns import IN_CORE
from command_line import make_parser, positive, with_bench
from runner import HUGE_PAGES, MIB, SOURCES, Bench, BenchmarkError, Series, Variant

EXACT_JOBS = ("gemm", "syrk", "gram")
JOBS = (*EXACT_JOBS, "solve", "cholesky", "R-solve", "R-chol", "small", "fits")
CAP_SECONDS = 120


def seconds_of(series: Series) -> float:
    return series.median(lambda run: float(run.errors.split()[0]))


def compare(bench: Bench, job: str, command: Sequence[str], limit: int, ample: int,
            rounds: int) -> None:
    mode = "exact" if job in (*EXACT_JOBS, "small", "fits") else "fast"
    fits = limit == ample
    warm = str(ample // 3)
    variant = Variant(mode, [*command, warm if fits else "0"],
                      {"PAGEHINT_BLAS": mode} | (HUGE_PAGES if fits else {}), preloads=True)
    whole, cut = Series(), Series()
    for _ in range(rounds):
        whole.runs.append(bench.run(f"{job}, {IN_CORE}",
                                    Variant(IN_CORE, [*command, warm], HUGE_PAGES), ample))
        cut.runs.append(bench.run(f"{job}, {mode}", variant, limit, CAP_SECONDS))
    if cut.killed or cut.capped or (mode == "exact" and whole.outputs != cut.outputs):
        raise BenchmarkError(f"a run did not end, or the bits differ: {job}")
    written = cut.median(lambda run: int(run.errors.split()[1])) / MIB
    print(f"{job:10}{mode:7}{seconds_of(whole):8.3f} s{seconds_of(cut):8.3f} s"
          f"{seconds_of(cut) / seconds_of(whole):7.2f}{written:8,.0f} MiB  "
          f"{', '.join(sorted(whole.outputs))} / {', '.join(sorted(cut.outputs))}", flush=True)


def main() -> int:
    parser = make_parser("scripts/benchmark algebra", str(__doc__))
    parser.add_argument("--only", action="append", choices=JOBS, help="run just these jobs")
    parser.add_argument("--limit-mib", type=positive, default=228, metavar="N",
                        help="the memory limit (default 228)")
    parser.add_argument("--ratio", type=float, default=3.5,
                        help="of the data to the limit (default 3.5)")
    parser.add_argument("--rounds", type=positive, default=3, metavar="N",
                        help="runs of each long job; short ones get more (default 3)")
    parser.add_argument("--python", default="/usr/bin/python3", help="one that has NumPy")
    arguments = parser.parse_args()
    limit = arguments.limit_mib * MIB
    data = int(limit * arguments.ratio)
    ample = 2 * data + 512 * MIB
    python = [arguments.python, str(SOURCES / "programs/dense.py")]

    def run(bench: Bench) -> None:
        print(f"{'':17}{IN_CORE:>10}{'pagehint':>10}{'ratio':>7}{'written':>12}  results")
        for job in arguments.only or JOBS:
            if job == "small":
                program = bench.compile_with_gcc("programs/small_products.c", "-l:libblas.so.3")
                compare(bench, job, [program], ample, ample, 15 * arguments.rounds)
            elif job == "fits":
                compare(bench, job, [*python, "gemm", str(limit)], ample, ample,
                        5 * arguments.rounds)
            elif not job.startswith("R-"):
                compare(bench, job, [*python, job, str(data)], limit, ample, arguments.rounds)
            elif shutil.which("Rscript"):
                command = ["Rscript", str(SOURCES / "programs/dense.R"), job[2:], str(data)]
                compare(bench, job, command, limit, ample, arguments.rounds)
            else:
                print(f"{job:10}skipped: R is not installed")

    return with_bench(parser.prog, arguments.build, run)


if __name__ == "__main__":
    sys.exit(main())
