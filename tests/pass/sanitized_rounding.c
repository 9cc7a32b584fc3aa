// A sanitizer would not add its checks to an original, so nothing could say how the plain compiler
// groups this sum. The function must be exactly the plain compiler's.
// DEFINE: %{flags} = -O2 -ffast-math -fsanitize=address -S -o -
// RUN: clang %{flags} %s > %t.plain
// RUN: clang %{flags} -fplugin=%plugin %s | diff %t.plain -
//
// Without -ffast-math it gets its hints.
// RUN: clang %{flags} -fno-fast-math -fplugin=%plugin %s | grep pagehint_begin_loop
void smooth(double *to, const double *from, long count) {
  for (long index = 2; index < count - 2; index++)
    to[index] = from[index - 2] + from[index - 1] + from[index + 1] + from[index + 2];
}
