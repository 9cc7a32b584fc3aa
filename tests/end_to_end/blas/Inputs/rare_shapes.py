"""Usage: rare_shapes.py betas|triangle|tall"""

import ctypes
import hashlib
import sys

import numpy as np
from scipy.linalg import blas

random = np.random.default_rng(1)


def matrix(rows, columns):
    return random.standard_normal((columns, rows)).T


ctypes.CDLL("libopenblas.so.0").openblas_set_num_threads(3 if sys.argv[1] == "tall" else 2)
if sys.argv[1] == "betas":
    a, c = matrix(1303, 600) * (1 + 0.3j), matrix(1303, 1303) * (1 - 0.7j)
    results = [blas.zsyrk(1, a, beta, c, lower=1) for beta in (1, 0.4 - 0.2j)]
elif sys.argv[1] == "triangle":
    results = [blas.dsyrk(0.3, matrix(4127, 500), 0.7, matrix(4127, 4127), lower=1, overwrite_c=1)]
else:
    shapes = ((8744, 542, 298), (8383, 737, 279), (7720, 793, 294))
    results = [blas.dgemm(1, matrix(m, k), matrix(k, n)) for m, n, k in shapes]
for result in results:
    print(hashlib.sha256(result.T).hexdigest())
