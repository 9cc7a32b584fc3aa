"""Four workers of a pool each make two arrays of 40 MiB."""

from concurrent.futures import ProcessPoolExecutor

import numpy


def work(number):
    ones = numpy.full(40 << 17, float(number))
    return (2 * ones).mean()


with ProcessPoolExecutor(4) as pool:
    assert list(pool.map(work, range(4))) == [0, 2, 4, 6]
