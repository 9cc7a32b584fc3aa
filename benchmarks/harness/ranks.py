"""Times a stencil with halo exchange on two MPI ranks, in one cgroup of a quarter of their data."""

import subprocess
import sys

from command_line import main
from runner import HUGE_PAGES, MIB, SOURCES, Bench, BenchmarkError, Variant, side_for
from table import print_table

STEPS = 4
PLAIN = "plain paging"
HINTED = "pagehint"

# mpirun listens on every interface, so it gets a network that has only loopback.
MPIRUN = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh",
          "mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1",
          "--mca", "btl", "self,vader", "-n", "2"]


def run(bench: Bench, limit: int, rounds: int) -> None:
    def variant(label: str, hinted: bool, environment: dict[str, str]) -> Variant:
        program = bench.work / f"halo-{hinted}"
        compiler = str(bench.build / ("bin/pagehint-cc" if hinted else "plain/clang"))
        command = ["env", f"OMPI_CC={compiler}", "mpicc", "-O2", "-o", str(program),
                   str(SOURCES / "programs/halo.c")]
        if not program.exists() and subprocess.run(command, check=False).returncode != 0:
            raise BenchmarkError("cannot compile halo.c with mpicc")
        own = {"HWLOC_COMPONENTS": "-gl", "PAGEHINT_BOARD": str(bench.work / "board")}
        return Variant(label, [*MPIRUN, str(program), side_for(4 * limit, 2), str(STEPS)],
                       environment | own)

    results = bench.compare("halo", [variant("in core", False, HUGE_PAGES)], 8 * limit, rounds)
    results |= bench.compare(
        "halo", [variant(PLAIN, True, {"PAGEHINT_MODE": "off"}), variant(HINTED, True, {})],
        limit, rounds)
    print_table(f"2 ranks: {4 * limit // MIB} MiB in a limit of {limit // MIB} MiB", results)
    if results[HINTED].killed:
        raise BenchmarkError("a rank was killed for lack of memory")
    if not results[PLAIN].killed:
        print(f"  {results[PLAIN].seconds / results[HINTED].seconds:.2f} times as fast as {PLAIN}")


if __name__ == "__main__":
    sys.exit(main("scripts/benchmark ranks", __doc__, run))
