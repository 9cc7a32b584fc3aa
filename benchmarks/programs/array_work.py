"""NumPy and SciPy jobs of a given size. Usage: array_work.py JOB BYTES FOLDER

Each prints a checksum of its result's bits.
"""

import sys
import zlib
from pathlib import Path
from typing import Any, Callable

import numpy as np

Array = np.ndarray[Any, Any]
DOUBLE = 8


def filled(count: int, seed: int) -> Array:
    return np.random.Generator(np.random.SFC64(seed)).random(count)


def square(size: int, seed: int = 0) -> Array:
    side = int((size / DOUBLE) ** 0.5) // 64 * 64
    return filled(side * side, seed).reshape(side, side)


def multiply_add(size: int, _: Path) -> Array:
    a, b, c = (filled(size // DOUBLE // 4, seed) for seed in range(3))
    for _step in range(4):
        c = a * b + c
    return c


def sums(size: int, _: Path) -> Array:
    matrix = square(size)
    return np.concatenate([matrix.sum(axis) for _step in range(3) for axis in (0, 1)])


def conjugate_gradients(size: int, _: Path) -> Array:
    """Ten steps on a periodic five-point Laplacian with a heavier diagonal."""
    from scipy.sparse import csr_matrix, linalg

    order = size // (5 * 12 + 4 + 6 * DOUBLE)
    side = int(order ** 0.5)
    offsets = np.array([-side, -1, 0, 1, side], np.int32)
    columns = np.arange(order, dtype=np.int32)[:, None] + offsets
    columns[:side] %= order
    columns[-side:] %= order
    values = np.tile([-1, -1, 4.01, -1, -1], order)
    starts = np.arange(0, 5 * order + 1, 5, dtype=np.int32)
    matrix = csr_matrix((values, columns.ravel(), starts), shape=(order, order))
    return np.asarray(linalg.cg(matrix, filled(order, 0), atol=0, maxiter=10)[0])


def sort(size: int, _: Path) -> Array:
    return np.sort(filled(size // DOUBLE // 2, 0))


def fft2(size: int, _: Path) -> Array:
    """The input, the rows' transforms and the result are all there at the end."""
    return np.fft.fft2(square(size // 5)).T


def save_and_load(size: int, folder: Path) -> Array:
    path = folder / "array.npy"
    np.save(path, filled(size // DOUBLE, 0))
    loaded = np.load(path)
    path.unlink()
    return np.asarray(loaded)


def transposed_copy(size: int, _: Path) -> Array:
    """Sweeps follow accesses that need small pages."""
    a = square(size // 2)
    b = a.T.copy()
    for _step in range(3):
        b = a * 2 + b
    return b


JOBS: dict[str, Callable[[int, Path], Array]] = {
    job.__name__: job
    for job in (multiply_add, sums, conjugate_gradients, sort, fft2, save_and_load, transposed_copy)
}

if __name__ == "__main__":
    result = JOBS[sys.argv[1]](int(sys.argv[2]), Path(sys.argv[3]))
    print(zlib.crc32(np.ascontiguousarray(result).data))
