"""Usage: algebra.py product|solve

Prints a digest of a product, or whether a solution is good, and how much was written for it.
"""

import hashlib
import sys

import numpy as np


def written():
    with open("/proc/self/io") as counts:
        return int(dict(line.split(":") for line in counts)["write_bytes"])


random = np.random.default_rng(1)
if sys.argv[1] == "product":
    a, b = random.random((3301, 1500)), random.random((1500, 3203))
    before = written()
    c = a @ b
    print(f"written {(written() - before) // c.nbytes} times", file=sys.stderr)
    print(hashlib.sha256(c).hexdigest())
else:
    from scipy import linalg

    a = random.random((3500, 3500)).T
    b = a.sum(axis=1)
    x = linalg.lu_solve(linalg.lu_factor(a, overwrite_a=True, check_finite=False), b,
                        check_finite=False)
    print("good" if abs(x - 1).max() < 1e-7 else "bad")
