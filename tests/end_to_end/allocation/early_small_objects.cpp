// Small objects that were made before memory ran short give way to the array that is in use.
// REQUIRES: cgroup, ptrace
// RUN: pagehint-c++ -std=c++20 %flags %s -o %t
// RUN: for maker in main thread; do \
// RUN:   pagehint run --limit 128M --json --output %t.json -- %t $maker 85 96 40 && \
// RUN:   %expect %t.json 'read_bytes < 600 * MiB' || exit 1; done
#include "out_of_core.h"

#include <array>
#include <list>
#include <sys/mman.h>
#include <thread>
#include <vector>

namespace {

using Nodes = std::list<std::array<uint64_t, 13>>;

bool isIntact(const Nodes &nodes) {
  uint64_t seed = 0;
  for (const auto &node : nodes)
    if (!holdsPattern(node.data(), sizeof node, ++seed))
      return false;
  return true;
}

} // namespace

int main(int argc, char **argv) {
  EXPECT(argc == 5);
  Nodes nodes;
  // This advice would be lost if the page moved with the heap around it.
  auto *secret = static_cast<char *>(aligned_alloc(4096, 4096));
  EXPECT(madvise(secret, 4096, MADV_WIPEONFORK) == 0);
  secret[0] = 1;
  FILE *stream = nullptr;
  const auto make = [&] {
    stream = fopen("/dev/null", "w");
    while (nodes.size() < mebibytesFrom(argv[2]) / 128) {
      nodes.emplace_back();
      fillPattern(nodes.back().data(), sizeof nodes.back(), nodes.size());
    }
  };
  strcmp(argv[1], "thread") == 0 ? std::thread(make).join() : make();

  std::vector<uint64_t> array(mebibytesFrom(argv[3]) / 8);
  const int sweeps = atoi(argv[4]);
  for (int sweep = 0; sweep < sweeps; ++sweep)
    for (uint64_t &word : array)
      ++word;
  EXPECT(array.front() == static_cast<uint64_t>(sweeps));
  EXPECT(array.back() == array.front());

  // In a child, the C library unlocks the stream before any handler runs. That is in the heap.
  flockfile(stream);
  const pid_t child = fork();
  if (child == 0) {
    nodes.front().fill(0);
    nodes.pop_back();
    _exit(secret[0]);
  }
  expectSuccess(child);
  std::thread([&] { EXPECT(ftrylockfile(stream) != 0); }).join();
  funlockfile(stream);
  EXPECT(isIntact(nodes));

  // The heap shrinks behind the runtime's back, and grows again.
  nodes.clear();
  make();
  EXPECT(isIntact(nodes));
  return 0;
}
