"""Usage: flags.py overflow|signalling|missing [trapping]

Says for several places whether NumPy warns of a product that goes wrong there alone."""

import ctypes
import hashlib
import sys

import numpy as np

SIDE, DEPTH = 1100, 300
SIGNALLING = np.array(0x7FF0000000000001).view(float)
FACTORS = {"overflow": (1e200, 1e200), "signalling": (SIGNALLING, 1), "missing": (np.nan, np.nan)}
if "trapping" in sys.argv:
    FE_DIVBYZERO = 4
    ctypes.CDLL("libm.so.6").feenableexcept(FE_DIVBYZERO)

for place in range(50, SIDE, 200):
    a, b = np.ones((SIDE, DEPTH)), np.ones((DEPTH, SIDE))
    a[place, 7], b[7, place] = FACTORS[sys.argv[1]]
    for left, right in ((a, b), (a, a.T)):
        warnings = []
        with np.errstate(all="call", call=lambda kind, _, seen=warnings: seen.append(kind)):
            product = left @ right
        print(place, warnings, hashlib.sha256(product).hexdigest())
