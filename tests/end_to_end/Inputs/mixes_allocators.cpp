// Memory from operator new and from the malloc family, which must all reach one allocator. Two
// threads then hold as many mebibytes as the argument says, and a child process checks them too.
#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace {

using Rows = std::vector<std::vector<long>>;

bool survivesRealloc() {
  constexpr size_t Large = 3 << 20;
  int *volatile numbers = new int[10];
  delete[] numbers;
  char *volatile text = static_cast<char *>(aligned_alloc(4096, 4096));
  std::memset(text, 7, 4096);
  char *const grown = static_cast<char *>(realloc(text, Large));
  const bool isIntact = grown[4095] == 7 && malloc_usable_size(grown) >= Large;
  free(grown);
  return isIntact;
}

void fill(Rows &rows, size_t bytes) {
  for (size_t held = 0; held < bytes; held += rows.back().size() * sizeof(long))
    rows.emplace_back(rows.size() % 50 == 0 ? 300'000 : 3'000, rows.size());
}

bool isIntact(const Rows &rows) {
  long index = 0;
  return std::ranges::all_of(rows, [&](const std::vector<long> &row) {
    return std::ranges::count(row, index++) == static_cast<long>(row.size());
  });
}

} // namespace

int main(int, char **arguments) {
  const size_t half = std::strtoul(arguments[1], nullptr, 10) << 19;
  std::array<Rows, 2> rows;
  std::thread other(fill, std::ref(rows[0]), half);
  fill(rows[1], half);
  other.join();
  if (fork() == 0)
    _exit(isIntact(rows[0]) && survivesRealloc() ? 0 : 1);
  int status = 1;
  wait(&status);
  return status == 0 && isIntact(rows[1]) && survivesRealloc() ? 0 : 1;
}
