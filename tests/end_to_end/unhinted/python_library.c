// NumPy and a hinted library that Python loads take turns on one array, under one budget.
// REQUIRES: cgroup, numpy
// RUN: pagehint-cc %flags -fPIC -shared %s -o %t.so
// RUN: pagehint run --limit 128M --json --output %t.json -- %numpy_python -c "import ctypes, numpy; \
// RUN:   a = numpy.ones(40_000_000); scale = ctypes.CDLL('%t.so').scale; \
// RUN:   scale(ctypes.c_void_p(a.ctypes.data), a.size); a += 1; assert a.sum() == 4 * a.size"
// RUN: %expect %t.json 'bytes_fetched_by_hints > 100 * MiB' 'bytes_fetched_by_prediction > 100 * MiB'
void scale(double *values, int count) {
  for (int index = 0; index < count; index++)
    values[index] *= 3;
}
