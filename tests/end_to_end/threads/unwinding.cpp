// Exceptions pass through the runtime's stand-ins, and a thread that may be cancelled at any
// instruction is only ever in a state that a plain build could have reached.
// REQUIRES: long
// RUN: pagehint-c++ %flags %s -o %t && %t
// RUN: env PAGEHINT_MEMORY_LIMIT=16M PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'paging' 'nests_deferred > 0'
// RUN: env PAGEHINT_MEMORY_LIMIT=16M PAGEHINT_STATS=%t.json %t deferred
// RUN: %expect %t.json 'nests_deferred > 0'
#include "checks.h"

#include <atomic>
#include <pthread.h>
#include <unistd.h>
#include <vector>

namespace {

constexpr long Count = 4 << 20;

std::vector<long> values(Count);
std::atomic<bool> hasStarted = false;
int cancelType = PTHREAD_CANCEL_ASYNCHRONOUS;

template <typename Call>
bool throwsInt(Call call) {
  try {
    call();
  } catch (int) {
    return true;
  }
  return false;
}

void throwThroughStreams() {
  const cookie_io_functions_t throwing{[](void *, char *, size_t) -> ssize_t { throw 1; },
                                       [](void *, const char *, size_t) -> ssize_t { throw 1; },
                                       nullptr, nullptr};
  FILE *stream = fopencookie(nullptr, "r+", throwing);
  EXPECT(setvbuf(stream, nullptr, _IONBF, 0) == 0);
  // The compiler takes it for granted that these throw nothing.
  auto *volatile readStream = fread;
  auto *volatile writeStream = fwrite;
  EXPECT(throwsInt([&] { return readStream(values.data(), sizeof(long), Count, stream); }));
  EXPECT(throwsInt([&] { return writeStream(values.data(), sizeof(long), Count, stream); }));
}

void *countUp(void *data) {
  pthread_setcanceltype(cancelType, nullptr); // NOLINT(cert-pos47-c)
  hasStarted = true;
  for (;; pthread_testcancel())
#pragma nounroll
    for (int step = 0; step < 8; ++step)
      for (long index = 0; index < Count; ++index)
        ++static_cast<long *>(data)[index];
}

void cancelInLoop(useconds_t delay) {
  values.assign(Count, 0);
  hasStarted = false;
  pthread_t thread{};
  EXPECT(pthread_create(&thread, nullptr, countUp, values.data()) == 0);
  while (!hasStarted)
    usleep(100);
  usleep(delay);
  EXPECT(pthread_cancel(thread) == 0);
  EXPECT(pthread_join(thread, nullptr) == 0);
  // At most one sweep is under way.
  for (const long value : values)
    EXPECT(static_cast<unsigned long>(value - values.back()) <= 1);
}

} // namespace

int main(int count, char **) {
  if (count > 1)
    cancelType = PTHREAD_CANCEL_DEFERRED;
  throwThroughStreams();
  for (useconds_t delay = 1000; delay < 60'000; delay += delay / 2)
    cancelInLoop(delay);
  return 0;
}
