"""Times sparse access, OpenMP and Fortran on four times their memory, beside plain paging."""

import sys

from command_line import main
from runner import MIB, Bench, Variant, side_for
from table import print_table

PLAIN = "plain mmap"
RANDOM = "MADV_RANDOM"
UNHINTED = "scratch, no hints"
HINTED = "pagehint"

# Plain mmap reads megabytes for each look-up, and would take minutes over the longer run.
FEW_LOOKUPS = 3000
MANY_LOOKUPS = 60000
ROW_WORDS = 131072
PANEL_WORDS = 8192


def run(bench: Bench, limit: int, rounds: int) -> None:
    data = bench.random_file(4 * limit)
    lines = []

    def compare(title: str, variants: list[Variant]) -> None:
        results = bench.compare(title, variants, limit, rounds, data)
        print_table(f"{title}: {4 * limit // MIB} MiB in a limit of {limit // MIB} MiB", results)
        for label, series in results.items():
            if label != HINTED:
                speed = series.seconds / results[HINTED].seconds
                lines.append(f"  {title}: {speed:.1f} times as fast as {label}")

    def on_file(name: str, labels: list[str], *numbers: int) -> list[Variant]:
        variants = []
        for label in labels:
            flags = ["-DADVICE=MADV_RANDOM"] if label == RANDOM else []
            program = bench.compile(f"programs/{name}.c", label == HINTED, *flags)
            variants.append(Variant(label, [program, str(data), *map(str, numbers)]))
        return variants

    def stencil(source: str, *flags: str) -> list[Variant]:
        command = [bench.compile(source, True, *flags), side_for(4 * limit, 2), "4"]
        return [Variant(UNHINTED, command, {"PAGEHINT_MODE": "off"}), Variant(HINTED, command)]

    compare(f"{FEW_LOOKUPS} look-ups", on_file("lookup", [PLAIN, RANDOM, HINTED], FEW_LOOKUPS))
    compare(f"{MANY_LOOKUPS} look-ups", on_file("lookup", [RANDOM, HINTED], MANY_LOOKUPS))
    compare("column panels", on_file("panels", [PLAIN, HINTED], ROW_WORDS, PANEL_WORDS))
    compare("OpenMP stencil", stencil("programs/stencil.c", "-fopenmp"))
    compare("Fortran stencil", stencil("programs/stencil.f90"))
    print("\nResults are identical. With pagehint:", *lines, sep="\n")


if __name__ == "__main__":
    sys.exit(main("scripts/benchmark shapes", __doc__, run))
