"""Usage: rare_shapes.py betas|tall"""

import ctypes
import hashlib
import sys

import numpy as np
from scipy.linalg import blas

random = np.random.default_rng(1)


def matrix(rows, columns):
    return random.standard_normal((columns, rows)).T


ctypes.CDLL("libopenblas.so.0").openblas_set_num_threads(2 if sys.argv[1] == "betas" else 3)
if sys.argv[1] == "betas":
    a, c = matrix(1303, 600) * (1 + 0.3j), matrix(1303, 1303) * (1 - 0.7j)
    results = [blas.zsyrk(1, a, beta, c, lower=1) for beta in (1, 0.4 - 0.2j)]
else:
    shapes = ((8744, 542, 298), (8383, 737, 279), (7720, 793, 294))
    results = [blas.dgemm(1, matrix(m, k), matrix(k, n)) for m, n, k in shapes]
for result in results:
    print(hashlib.sha256(result.T).hexdigest())
