"""Writes a random genome, long reads of it, and unsorted alignments into a folder."""

import sys
from pathlib import Path

import numpy as np

CHROMOSOMES, CHROMOSOME_BASES = 10, 10_000_000
LONG_READS, LONG_READ_BASES = 2000, 5000
ALIGNMENTS, ALIGNMENT_BASES = 2_500_000, 150

folder = Path(sys.argv[1])
random = np.random.default_rng(1)
bases = np.frombuffer(b"ACGT", np.uint8)
genome = [random.choice(bases, CHROMOSOME_BASES).tobytes() for _ in range(CHROMOSOMES)]


def pieces(count: int, length: int) -> list[tuple[int, int]]:
    """The chromosome and the start of each."""
    return list(zip(random.integers(0, CHROMOSOMES, count).tolist(),
                    random.integers(0, CHROMOSOME_BASES - length, count).tolist()))


with (folder / "genome.fa").open("wb") as file:
    file.writelines(b">chr%d\n%s\n" % one for one in enumerate(genome))
with (folder / "reads.fa").open("wb") as file:
    for read, (chromosome, start) in enumerate(pieces(LONG_READS, LONG_READ_BASES)):
        file.write(b">read%d\n%s\n" % (read, genome[chromosome][start:start + LONG_READ_BASES]))
with (folder / "alignments.sam").open("wb") as file:
    file.writelines(b"@SQ\tSN:chr%d\tLN:%d\n" % (one, CHROMOSOME_BASES)
                    for one in range(CHROMOSOMES))
    for read, (chromosome, start) in enumerate(pieces(ALIGNMENTS, ALIGNMENT_BASES)):
        file.write(b"read%d\t0\tchr%d\t%d\t60\t%dM\t*\t0\t0\t%s\t*\n" % (
            read, chromosome, start + 1, ALIGNMENT_BASES,
            genome[chromosome][start:start + ALIGNMENT_BASES]))
