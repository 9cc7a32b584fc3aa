// Every kind of large allocation outgrows the limit and keeps its meaning.
// REQUIRES: cgroup
// RUN: pagehint-c++ -std=c++20 %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t
// RUN: %expect %t.json 'scratch_allocations >= 10' 'blocks_fetched > 500'
#include "checks.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <malloc.h>
#include <memory>
#include <sys/mman.h>
#include <vector>

namespace {

constexpr size_t Large = 96 * MIB;

const std::vector<char> BeforeMain(Large, 3);

bool isAligned(const void *pointer, size_t alignment) {
  return pointer != nullptr && reinterpret_cast<uintptr_t>(pointer) % alignment == 0;
}

void useAndFree(void *memory, size_t alignment) {
  EXPECT(isAligned(memory, alignment));
  const size_t usable = malloc_usable_size(memory);
  EXPECT(usable >= Large);
  fillPattern(memory, usable, alignment);
  EXPECT(holdsPattern(memory, usable, alignment));
  errno = EDOM;
  free(memory);
  EXPECT(errno == EDOM);
}

void callocIsZeroAfterReuse() {
  useAndFree(malloc(Large), 16);
  auto *zeros = static_cast<char *>(calloc(Large / 8, 8));
  EXPECT(std::count(zeros, zeros + Large, 0) == Large);
  free(zeros);
}

void alignmentsHold() {
  useAndFree(aligned_alloc(256, Large), 256);
  useAndFree(memalign(8 * MIB, Large), 8 * MIB);
  useAndFree(valloc(Large), 4096);
  void *memory = nullptr;
  EXPECT(posix_memalign(&memory, 24, Large) == EINVAL);
  EXPECT(posix_memalign(&memory, 4096, Large) == 0);
  useAndFree(memory, 4096);

  struct alignas(128) Line {
    std::array<char, 128> bytes;
  };
  const auto lines = std::make_unique<Line[]>(Large / sizeof(Line)); // NOLINT(*-c-arrays)
  EXPECT(isAligned(lines.get(), 128));
  EXPECT(digest(lines.get(), Large) == 0);
}

void reallocKeepsContents() {
  void *memory = nullptr;
  size_t held = 0;
  for (const size_t bytes :
       {size_t{4096}, 2 * MIB, 3 * MIB, Large, Large + 8, 2 * Large, Large, 8 * MIB, size_t{64}}) {
    memory = realloc(memory, bytes); // NOLINT(bugprone-suspicious-realloc-usage)
    EXPECT(memory != nullptr);
    EXPECT(holdsPattern(memory, std::min(held, bytes), held));
    fillPattern(memory, bytes, bytes);
    held = bytes;
  }
  free(memory);
}

void reallocKeepsWhatIsMappedOverIt() {
  auto *memory = static_cast<char *>(aligned_alloc(4096, Large));
  EXPECT(mmap(memory + MIB, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
              -1, 0) == memory + MIB);
  fillPattern(memory, Large, 1);
  void *longer = realloc(memory, 2 * Large);
  EXPECT(longer != nullptr);
  EXPECT(holdsPattern(longer, Large, 1));
  free(longer);
}

void bulkMovesOverlap() {
  auto *bytes = static_cast<char *>(malloc(Large + MIB));
  fillPattern(bytes, Large, 9);
  std::memmove(bytes + 1000, bytes, Large);
  EXPECT(holdsPattern(bytes + 1000, Large, 9));
  std::memmove(bytes, bytes + 1000, Large);
  EXPECT(holdsPattern(bytes, Large, 9));
  free(bytes);
}

} // namespace

int main() {
  callocIsZeroAfterReuse();
  alignmentsHold();
  reallocKeepsContents();
  reallocKeepsWhatIsMappedOverIt();
  bulkMovesOverlap();
  EXPECT(std::ranges::count(BeforeMain, 3) == Large);
}
