"""Usage: dense.py JOB BYTES WARM_BYTES

Does one operation on matrices that take so much together, NumPy's own copies included. Prints a
digest or a residual, and on standard error the operation's seconds and the bytes that it wrote.
A virtual machine is slow to touch fresh memory, so WARM_BYTES are touched and freed before.
"""

import hashlib
import math
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np

random = np.random.default_rng(1)


def written() -> int:
    lines = Path("/proc/self/io").read_text().splitlines()
    return int(dict(line.split(":") for line in lines)["write_bytes"])


def timed(operation: Callable[[], Any]) -> Any:
    np.ones(int(sys.argv[3]) // 8)
    before, start = written(), time.monotonic()
    result = operation()
    print(time.monotonic() - start, written() - before, file=sys.stderr)
    return result


def square(elements: int) -> Any:
    side = math.isqrt(elements)
    return random.random((side, side))


def digest(matrix: Any) -> str:
    return hashlib.sha256(matrix).hexdigest()[:16]


def run(job: str, elements: int) -> str:
    if job == "gemm":
        a, b = square(elements // 3), square(elements // 3)
        return digest(timed(lambda: a @ b))
    if job == "gram":
        a = random.random((elements // 2000, 2000))
        return digest(timed(lambda: a.T @ a))
    a = square(elements // (3 if job == "cholesky" else 2))
    if job == "syrk":
        return digest(timed(lambda: a @ a.T))
    ones = np.ones(len(a))
    if job == "solve":
        return f"{abs(a @ timed(lambda: np.linalg.solve(a, ones)) - 1).max():.0e}"
    a[np.diag_indices(len(a))] += len(a)
    factor = timed(lambda: np.linalg.cholesky(a))
    return f"{abs(factor @ factor[-1] - a[-1])[:-1].max():.0e}"


if __name__ == "__main__":
    print(run(sys.argv[1], int(sys.argv[2]) // 8))
