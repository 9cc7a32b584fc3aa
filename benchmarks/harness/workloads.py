"""The suite's programs, their sizes, and the disk traffic that each needs."""

from dataclasses import dataclass
from typing import Optional, Sequence

from runner import MIB

PAGE = 4096
STEPS = 4
PANEL_ROW_WORDS = 131072
PANEL_WORDS = 8192
THE_SIX = ("buk", "cgm", "embar", "fftpde", "mgrid", "matvec")


@dataclass(frozen=True)
class Pass:
    """A sweep that uses `read` bytes of earlier results and leaves `written` bytes of new ones."""

    read: float = 0
    written: float = 0
    times: int = 1


@dataclass(frozen=True)
class Workload:
    name: str
    arguments: Sequence[object]
    data_bytes: int
    passes: Sequence[Pass]
    # The source of what a user gets by rewriting.
    rewritten: Optional[str] = None
    # The data is a file, which starts out of memory, and is the first argument.
    maps_file: bool = False

    @property
    def limit_bytes(self) -> int:
        """The data is 3.5 times this, unless it is too small to page."""
        return max(round(self.data_bytes / 3.5 / MIB), 48) * MIB

    def traffic(self) -> tuple[float, float]:
        """The bytes to read and to write, if each pass could start with a full memory of what it
        reads, and end with a full memory of what it writes."""
        kept = 0 if self.maps_file else self.limit_bytes
        return (sum(one.times * max(one.read - kept, 0) for one in self.passes),
                sum(one.times * max(one.written - kept, 0) for one in self.passes))

    def least_traffic(self) -> tuple[float, float]:
        """The same, if what does not fit were written once and read once."""
        excess = max(self.data_bytes - self.limit_bytes, 0)
        read, written = self.traffic()
        return (read, written) if self.maps_file else (min(read, excess), min(written, excess))


def buk(size: object, keys: int) -> Workload:
    array, ranks = 4 * keys, keys // 4
    passes = [Pass(written=array),
              Pass(read=array, times=10),  # counting
              Pass(array, array, 10),  # scattering
              Pass(array, ranks, 10),  # ranking
              Pass(array + ranks, array), Pass(read=array)]
    return Workload("buk", [size], 2 * array + ranks, passes, "baselines/buk_stxxl.cpp")


def cgm(size: object, order: int, entries_per_row: int, rounds: int) -> Workload:
    matrix = 12 * order * entries_per_row
    passes = [Pass(written=matrix), Pass(read=matrix, times=26 * rounds)]
    return Workload("cgm", [size, rounds], matrix + 48 * order, passes)


def embar(size: object, pairs: int) -> Workload:
    return Workload("embar", [size], 16 * pairs, [Pass(written=16 * pairs), Pass(read=16 * pairs)])


def fftpde(size: object, points: int) -> Workload:
    field = 16 * points
    # Three passes for each of seven transforms, and one for each of six steps.
    passes = [Pass(written=field), Pass(field, field, 3 * 7 + 6), Pass(read=field)]
    return Workload("fftpde", [size], 2 * field, passes)


def mgrid(size: object, side: int) -> Workload:
    """Counts the finest grid only. The coarser ones fit, and so do the periodic edges."""
    grid = 8 * (side + 2) ** 3
    operators = 1 + 3 * 4
    passes = [Pass(written=grid, times=2),
              Pass(2 * grid, grid, operators),
              Pass(read=grid, times=4 + 2),  # coarsening, and norms
              Pass(grid * 9 / 8, grid, 4)]  # interpolating
    return Workload("mgrid", [size], grid + 2 * grid * 8 // 7, passes)


def matvec(rows: int, columns: int) -> Workload:
    data = 8 * (rows + 1) * columns
    passes = [Pass(written=data), Pass(read=data, times=STEPS)]
    return Workload("matvec", [rows, columns, STEPS], data, passes, "baselines/matvec_direct.c")


def stencil(side: int) -> Workload:
    grid = 8 * side * side
    passes = [Pass(written=2 * grid), Pass(grid, grid, STEPS), Pass(read=grid)]
    return Workload("stencil", [side, STEPS], 2 * grid, passes, "baselines/stencil_direct.c")


def panels(data: int) -> Workload:
    return Workload("panels", [PANEL_ROW_WORDS, PANEL_WORDS], data, [Pass(data)], maps_file=True)


def lookup(data: int, count: int) -> Workload:
    distinct_bytes = data * (1 - (1 - PAGE / data) ** count)
    return Workload("lookup", [count], data, [Pass(distinct_bytes)], maps_file=True)


SMALLEST = [buk("S", 1 << 16), cgm("S", 1400, 56, 15), embar("S", 1 << 24), fftpde("S", 64 ** 3),
            mgrid("S", 32), matvec(10, 10000), stencil(300), panels(8 * MIB), lookup(8 * MIB, 100)]

USUAL = [buk("B", 1 << 25), cgm("C", 150000, 241, 1), embar("W", 1 << 25), fftpde("A", 1 << 23),
         mgrid("A", 256), matvec(100, 1000000), stencil(8192), panels(1024 * MIB),
         lookup(1024 * MIB, 20000)]

# Ten times the usual data, or 8 or 16 where sizes are powers of two.
LARGE = [buk(1 << 28, 1 << 28), cgm(1500000, 1500000, 241, 1), embar(10 << 25, 10 << 25),
         fftpde(512, 512 ** 3), mgrid(512, 512), matvec(1000, 1000000), stencil(25905)]
